#pragma once

#include <mpi.h>
#include <atomic>
#include <climits>
#include <functional>

#include "tpds/core/abi.hpp"
#include "tpds/mpi/detail/packet.hpp"
#include "tpds/tensor/detail/slices.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline std::atomic<std::int64_t> mpi_bytes_sent{0};

/// The ranks of a communicator, working in steps that either succeed on all of them or throw on all of them.
class Team {
 public:
  explicit Team(MPI_Comm comm) : comm_(comm) {
    int started = 0, ended = 0;
    check(MPI_Initialized(&started));
    check(MPI_Finalized(&ended));
    if (started == 0 || ended != 0)
      throw InvalidArgument("MPI is not running; expected a call between MPI_Init and MPI_Finalize");
    if (comm == MPI_COMM_NULL)
      throw InvalidArgument("the communicator is MPI_COMM_NULL; expected one that this rank belongs to");
    check(MPI_Comm_rank(comm, &rank_));
    check(MPI_Comm_size(comm, &size_));
  }

  int rank() const { return rank_; }
  int size() const { return size_; }
  /// Slices go round the ranks in turn, which evens out costs that change smoothly with the slice.
  int owner(Index slice) const { return static_cast<int>(slice % size_); }

  /// Runs `step` on every rank. If it throws on any, all throw the error of the lowest such rank.
  void together(const std::function<void()>& step) const {
    Packet failure;
    try {
      step();
    } catch (...) {
      failure = current_failure();
    }
    for (Packet& packet : exchange(failure)) {
      if (!packet.at_end()) rethrow(packet);
    }
  }

  /// Runs body(j) on this rank's share of `count` slices, as one step.
  void for_own_slices(Index count, double work, const std::function<void(Index)>& body) const {
    together(
        [&] { run_slices(own_count(count), work, [&](Index i) { naming_slice(rank_ + i * size_, body); }); });
  }

  Index own_count(Index count) const { return (count + size_ - 1 - rank_) / size_; }

  /// Gives every rank the values of all slices. `fields` passes a value's members to the function it is
  /// given.
  template <class Value, class Fields>
  void share(std::vector<Value>& values, const Fields& fields) const {
    Packet own;
    together([&] {
      for (auto j = static_cast<size_t>(rank_); j < values.size(); j += static_cast<size_t>(size_))
        fields(values[j], [&](const auto&... members) { own.put(members...); });
    });
    std::vector<Packet> packets = exchange(own);
    together([&] {
      for (size_t j = 0; j < values.size(); ++j)
        fields(values[j], [&](auto&... members) { packets[j % packets.size()].get(members...); });
    });
  }

  /// Throws on every rank unless all give the same text.
  void require_agreement(const std::string& call) const {
    const std::vector<Packet> calls = exchange(Packet(call));
    for (size_t rank = 1; rank < calls.size(); ++rank) {
      if (calls[rank].bytes() != calls[0].bytes())
        throw InvalidArgument("rank ", rank, " calls ", calls[rank].bytes(), "; expected ", calls[0].bytes(),
                              ", as on rank 0");
    }
  }

  /// Moves the packet of rank `from` to rank `to`. Every rank calls it; the others get nothing.
  Packet hand_over(const Packet& packet, int from, int to) const {
    if (from == to) return rank_ == to ? packet : Packet();
    std::uint64_t size = packet.bytes().size();
    check(MPI_Bcast(&size, 1, MPI_UINT64_T, from, comm_));
    require_countable(size);
    std::string received;
    together([&] { received.resize(rank_ == to ? size : 0); });
    // A collective, unlike a send, cannot meet a message of the caller's own.
    std::vector<int> counts(static_cast<size_t>(size_)), offsets = counts;
    counts[static_cast<size_t>(to)] = static_cast<int>(size);
    check(MPI_Scatterv(packet.bytes().data(), counts.data(), offsets.data(), MPI_BYTE, received.data(),
                       static_cast<int>(received.size()), MPI_BYTE, from, comm_));
    if (rank_ == from) mpi_bytes_sent += static_cast<std::int64_t>(size);
    return Packet(std::move(received));
  }

  /// Every rank's packet, on every rank.
  std::vector<Packet> exchange(const Packet& own) const {
    const std::uint64_t own_size = own.bytes().size();
    std::vector<std::uint64_t> sizes(static_cast<size_t>(size_));
    check(MPI_Allgather(&own_size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, comm_));
    std::vector<int> counts, offsets;
    std::uint64_t total = 0;
    for (const std::uint64_t size : sizes) {
      require_countable(total + size);
      counts.push_back(static_cast<int>(size));
      offsets.push_back(static_cast<int>(total));
      total += size;
    }
    std::string all(total, '\0');
    check(MPI_Allgatherv(own.bytes().data(), static_cast<int>(own_size), MPI_BYTE, all.data(), counts.data(),
                         offsets.data(), MPI_BYTE, comm_));
    mpi_bytes_sent += static_cast<std::int64_t>(own_size + sizeof(own_size)) * (size_ - 1);
    std::vector<Packet> packets;
    for (size_t rank = 0; rank < sizes.size(); ++rank)
      packets.emplace_back(all.substr(static_cast<size_t>(offsets[rank]), sizes[rank]));
    return packets;
  }

 private:
  enum class Failure { other, invalid_argument, numerical, limit, file, cancelled, unstable };

  static void check(int status) {
    if (status != MPI_SUCCESS) throw Error("an MPI call failed with the code ", status);
  }

  static void require_countable(std::uint64_t bytes) {
    if (bytes > INT_MAX)
      throw LimitExceeded("a message of ", bytes, " bytes is past MPI's limit of ", INT_MAX);
  }

  static Packet current_failure() {
    Packet packet;
    const auto record = [&](Failure kind, const std::string& what) { packet.put(kind, what); };
    try {
      throw;
    } catch (const UnstableSystem& error) {
      record(Failure::unstable, error.what());
      packet.put(error.slice(), error.pole());
    } catch (const InvalidArgument& error) {
      record(Failure::invalid_argument, error.what());
    } catch (const NumericalFailure& error) {
      record(Failure::numerical, error.what());
    } catch (const LimitExceeded& error) {
      record(Failure::limit, error.what());
    } catch (const FileError& error) {
      record(Failure::file, error.what());
    } catch (const Cancelled&) {
      record(Failure::cancelled, "");
    } catch (const std::bad_alloc&) {
      record(Failure::limit, "a rank ran out of memory");
    } catch (const std::exception& error) {
      record(Failure::other, error.what());
    } catch (...) {
      record(Failure::other, "a callback threw something that is not a std::exception");
    }
    return packet;
  }

  [[noreturn]] static void rethrow(Packet& packet) {
    Failure kind{};
    std::string what;
    packet.get(kind, what);
    if (kind == Failure::invalid_argument) throw InvalidArgument(what);
    if (kind == Failure::numerical) throw NumericalFailure(what);
    if (kind == Failure::limit) throw LimitExceeded(what);
    if (kind == Failure::file) throw FileError(what);
    if (kind == Failure::cancelled) throw Cancelled();
    if (kind == Failure::other) throw Error(what);
    Index slice = 0;
    std::complex<double> pole;
    packet.get(slice, pole);
    throw UnstableSystem(what, slice, pole);
  }

  MPI_Comm comm_;
  int rank_ = 0, size_ = 1;
};

}}  // namespace tpds::detail
