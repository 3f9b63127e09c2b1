#pragma once

#include <map>
#include <memory>

#include "tpds/core/abi.hpp"
#include "tpds/mpi/slices.hpp"
#include "tpds/mpi/team.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

template <class C>
void pass_members(StateSpace<C>& slice, const auto& pass) {
  pass(slice);
}

template <class C>
void pass_members(mpi::MarkovSlice<C>& slice, const auto& pass) {
  pass(slice.markov, slice.D);
}

}}  // namespace tpds::detail

namespace tpds::mpi { inline namespace TPDS_ABI {

/// Sends each rank its own dense or Markov slices from `root`. On the other ranks `slices` is not read, and
/// may be empty.
///
/// The result serves reducers on the same communicator.
template <Scalar T, class Slice>
Slices<T, Slice> scatter(MPI_Comm comm, const Slices<T, Slice>& slices, int root = 0) {
  const detail::Team team(comm);
  team.require_agreement([&] { return detail::message("scatter from rank ", root); });
  detail::require_index("the root", root, team.size());
  Slices<T, Slice> result;
  detail::Packet header;
  std::shared_ptr<std::map<Index, Slice>> own;
  team.together([&] {
    header.put(slices.tubes, slices.time);
    own = std::make_shared<std::map<Index, Slice>>();
    result.build = [own](Index j) {
      if (!own->contains(j))
        throw InvalidArgument("slice ", j, " was scattered to another rank; expected the same communicator");
      return own->at(j);
    };
  });
  team.exchange(std::move(header))[static_cast<size_t>(root)].get(result.tubes, result.time);
  detail::require_at_least("the tube length", result.tubes, 1);

  for (Index j = 0; j < detail::Spectrum<T>{result.tubes}.stored(); ++j) {
    detail::Packet packet;
    team.together([&] {
      if (team.rank() != root) return;
      Slice slice = slices.build(j);
      detail::pass_members(slice, [&](const auto&... members) { packet.put(members...); });
    });
    packet = team.hand_over(std::move(packet), root, team.owner(j));
    team.together([&] {
      if (team.rank() == team.owner(j))
        detail::pass_members((*own)[j], [&](auto&... members) { packet.get(members...); });
    });
  }
  return result;
}

}}  // namespace tpds::mpi
