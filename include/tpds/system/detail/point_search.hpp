#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "tpds/core/scalar.hpp"

namespace tpds::detail {

/// Finds the nearest of some points, by walking outwards through their order along one direction.
class PointSearch {
 public:
  struct Match {
    Index index = -1;  ///< A column of the points, or −1 if none is in reach.
    double distance = infinity;
  };

  /// Searches the columns `members` of `points`.
  PointSearch(const Eigen::Matrix3Xd& points, const std::vector<Index>& members) {
    for (const Index i : members) entries_.push_back({height_of(points.col(i)), points.col(i), i});
    std::stable_sort(entries_.begin(), entries_.end(),
                     [](const Entry& a, const Entry& b) { return a.height < b.height; });
  }

  /// The nearest point whose distance is from `least` to `most`.
  Match nearest(const Eigen::Vector3d& to, double most = infinity, double least = 0) const {
    const double height = height_of(to);
    Match best;
    const auto walk = [&](auto entry, auto end) {
      for (; entry != end && std::abs(entry->height - height) <= std::min(most, best.distance); ++entry) {
        const double distance = (entry->point - to).norm();
        if (distance >= least && distance <= most && distance < best.distance)
          best = {entry->index, distance};
      }
    };
    const auto start = first_from(height);
    walk(start, entries_.end());
    walk(std::make_reverse_iterator(start), entries_.rend());
    return best;
  }

  /// The points that are no further than `radius`.
  std::vector<Index> within(const Eigen::Vector3d& centre, double radius) const {
    const double height = height_of(centre);
    std::vector<Index> found;
    for (auto entry = first_from(height - radius);
         entry != entries_.end() && entry->height <= height + radius; ++entry) {
      if ((entry->point - centre).norm() <= radius) found.push_back(entry->index);
    }
    return found;
  }

 private:
  struct Entry {
    double height;
    Eigen::Vector3d point;
    Index index;
  };

  std::vector<Entry>::const_iterator first_from(double height) const {
    return std::partition_point(entries_.begin(), entries_.end(),
                                [&](const Entry& entry) { return entry.height < height; });
  }

  /// Along a unit vector that no mesh lines up with.
  static double height_of(const Eigen::Vector3d& point) {
    return point.dot(Eigen::Vector3d(0.48, 0.6, 0.64));
  }

  std::vector<Entry> entries_;
};

}  // namespace tpds::detail
