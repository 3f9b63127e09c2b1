#pragma once

#include <mpi.h>
#include <algorithm>
#include <atomic>

#include "tpds/core/abi.hpp"
#include "tpds/mpi/detail/failure.hpp"
#include "tpds/mpi/detail/packet.hpp"
#include "tpds/tensor/detail/slices.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

inline std::atomic<std::int64_t> mpi_bytes_sent{0};

/// The ranks of a communicator, working in steps that either succeed on all of them or throw on all of them.
class Team {
 public:
  /// MPI counts in 32 bits, so a longer packet goes in pieces of `piece` bytes.
  explicit Team(MPI_Comm comm, size_t piece = size_t{1} << 30) : comm_(comm), piece_(piece) {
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
  ///
  /// Whatever can fail between two collectives, an allocation too, belongs in a step.
  template <class Step>
  void together(const Step& step) const {
    Failure failure;
    int first = size_;
    try {
      step();
    } catch (...) {
      failure.take_current();
      first = rank_;
    }
    check(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm_));
    if (first == size_) return;
    check(MPI_Bcast(&failure, sizeof(failure), MPI_BYTE, first, comm_));
    failure.raise();
  }

  /// Runs body(j) on this rank's share of `count` slices, as one step.
  template <class Body>
  void for_own_slices(Index count, double work, const Body& body) const {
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
    std::vector<Packet> packets = exchange(std::move(own));
    together([&] {
      for (size_t j = 0; j < values.size(); ++j)
        fields(values[j], [&](auto&... members) { packets[j % packets.size()].get(members...); });
    });
  }

  /// Throws on every rank unless all give the same text.
  template <class Describe>
  void require_agreement(const Describe& describe_call) const {
    Packet own;
    together([&] { own = Packet(describe_call()); });
    const std::vector<Packet> calls = exchange(std::move(own));
    for (size_t rank = 1; rank < calls.size(); ++rank) {
      if (calls[rank].bytes() != calls[0].bytes())
        throw InvalidArgument("rank ", rank, " calls ", calls[rank].bytes(), "; expected ", calls[0].bytes(),
                              ", as on rank 0");
    }
  }

  /// Moves the packet of rank `from` to rank `to`. Every rank calls it; the others get nothing.
  Packet hand_over(Packet packet, int from, int to) const {
    if (from == to) return rank_ == to ? std::move(packet) : Packet();
    std::uint64_t size = packet.bytes().size();
    check(MPI_Bcast(&size, 1, MPI_UINT64_T, from, comm_));
    std::string received;
    std::vector<int> counts, offsets;
    together([&] {
      received.resize(rank_ == to ? size : 0);
      counts = offsets = std::vector<int>(static_cast<size_t>(size_));
    });
    in_pieces(size, [&](size_t start, int count) {
      // A collective, unlike a send, cannot meet a message of the caller's own.
      counts[static_cast<size_t>(to)] = count;
      check(MPI_Scatterv(rank_ == from ? &packet.bytes()[start] : nullptr, counts.data(), offsets.data(),
                         MPI_BYTE, rank_ == to ? &received[start] : nullptr, rank_ == to ? count : 0,
                         MPI_BYTE, from, comm_));
    });
    if (rank_ == from) mpi_bytes_sent += static_cast<std::int64_t>(size);
    return Packet(std::move(received));
  }

  /// Every rank's packet, on every rank.
  std::vector<Packet> exchange(Packet own) const {
    const std::uint64_t own_size = own.bytes().size();
    std::vector<std::uint64_t> sizes;
    std::vector<Packet> packets;
    together([&] { sizes.resize(static_cast<size_t>(size_)); });
    check(MPI_Allgather(&own_size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, comm_));
    together([&] {
      for (const std::uint64_t size : sizes)
        packets.emplace_back(std::string(std::ssize(packets) == rank_ ? 0 : size, '\0'));
      packets[static_cast<size_t>(rank_)] = std::move(own);
    });
    for (int from = 0; from < size_; ++from) {
      std::string& bytes = packets[static_cast<size_t>(from)].bytes();
      in_pieces(bytes.size(), [&](size_t start, int count) {
        check(MPI_Bcast(&bytes[start], count, MPI_BYTE, from, comm_));
      });
    }
    mpi_bytes_sent += static_cast<std::int64_t>(own_size + sizeof(own_size)) * (size_ - 1);
    return packets;
  }

 private:
  static void check(int status) {
    if (status != MPI_SUCCESS) throw Error("an MPI call failed with the code ", status);
  }

  template <class Send>
  void in_pieces(size_t size, const Send& send) const {
    for (size_t start = 0; start < size; start += piece_)
      send(start, static_cast<int>(std::min(piece_, size - start)));
  }

  MPI_Comm comm_;
  size_t piece_;
  int rank_ = 0, size_ = 1;
};

}}  // namespace tpds::detail
