#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <utility>

#include "tpds/core/abi.hpp"
#include "tpds/linalg/backend/small/pack.hpp"

#ifdef TPDS_AVX2

namespace tpds::detail { inline namespace TPDS_ABI { namespace small {

/// The memory that one thread's workspaces take in turn, which spares them the allocator and its page faults.
class Stack {
 public:
  struct alignas(32) Block {
    std::byte bytes[32];  // NOLINT(modernize-avoid-c-arrays)
  };

  /// Null if there is no room.
  static Block* push(size_t count) {
    if (count >= capacity - used_) return nullptr;
    if (start_ == nullptr) {
      thread_local const Owner owner;
      start_ = owner.blocks.get();
    }
    return start_ + std::exchange(used_, used_ + count);
  }

  static void pop(size_t count) { used_ -= count; }

 private:
  static constexpr size_t capacity = (size_t{1} << 20) / sizeof(Block);

  struct Owner {
    std::unique_ptr<Block[]> blocks{new Block[capacity]};  // NOLINT(modernize-avoid-c-arrays)
    ~Owner() { used_ = capacity; }  // Other destructors of this thread may still call us.
  };

  static inline thread_local Block* start_ = nullptr;
  static inline thread_local size_t used_ = 0;
};

/// A zero matrix whose columns are whole, aligned packs, so that no loop has a tail. Workspaces must end in
/// the reverse of the order in which they began.
template <class S>
class Workspace {
 public:
  TPDS_NOINLINE Workspace(Index rows, Index cols)
      : stride_((rows + per_block - 1) / per_block * per_block),
        blocks_(static_cast<size_t>(stride_ / per_block * cols)) {
    Stack::Block* start = Stack::push(blocks_);
    if (start == nullptr) own_.reset(start = new Stack::Block[blocks_]);
    data_ = static_cast<S*>(std::memset(start, 0, blocks_ * sizeof(Stack::Block)));
  }
  ~Workspace() {
    if (!own_) Stack::pop(blocks_);
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  Index stride() const { return stride_; }
  S* column(Index j) const { return data_ + j * stride_; }

 private:
  static constexpr Index per_block = sizeof(Stack::Block) / sizeof(S);
  Index stride_;
  size_t blocks_;
  std::unique_ptr<Stack::Block[]> own_;  // NOLINT(modernize-avoid-c-arrays)
  S* data_;
};

}}}  // namespace tpds::detail::small

#endif
