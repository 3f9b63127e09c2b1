#pragma once

#include <algorithm>
#include <fstream>
#include <locale>
#include <sstream>
#include <string>

#include "tpds/core/scalar.hpp"

// The memory limits of Linux's control groups. Elsewhere these files are absent, and there is no limit.
namespace tpds::detail {

inline bool lists_memory(const std::string& list) { return ("," + list + ",").find(",memory,") != list.npos; }

/// The path of the process's group in the one hierarchy of version 2, or in version 1's for memory.
inline std::string own_control_group(const std::string& root, bool is_version_2) {
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    if (is_version_2 ? controllers.empty() : lists_memory(controllers)) return path;
  }
  return "";
}

/// The lowest limit of a group and of those above it, as far up as they are mounted.
inline double lowest_group_limit(const std::string& mount, std::string group) {
  double lowest = infinity;
  for (;; group.erase(group.rfind('/'))) {
    // Past memory.high a process is not killed, but all but stopped.
    for (const char* name : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"}) {
      std::ifstream file(mount + group + name);
      file.imbue(std::locale::classic());
      if (double bytes = 0; file >> bytes) lowest = std::min(lowest, bytes);
    }
    if (group.find('/') == group.npos) return lowest;
  }
}

/// In bytes. `root` stands before every path.
inline double control_group_memory(const std::string& root = "") {
  double lowest = infinity;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string skipped, shown, mount, type, options;
    std::istringstream(line) >> skipped >> skipped >> skipped >> shown >> mount;
    std::istringstream(line.substr(line.find(" - ") + 1)) >> skipped >> type >> skipped >> options;
    if (type != "cgroup2" && (type != "cgroup" || !lists_memory(options))) continue;
    // A container's mount may show only its own part of the hierarchy.
    std::string group = own_control_group(root, type == "cgroup2");
    if (shown != "/") group = group.starts_with(shown) ? group.substr(shown.size()) : "";
    lowest = std::min(lowest, lowest_group_limit(root + mount, group));
  }
  return lowest;
}

}  // namespace tpds::detail
