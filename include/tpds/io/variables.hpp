#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "tpds/core/errors.hpp"
#include "tpds/io/array.hpp"
#include "tpds/io/detail/text.hpp"

namespace tpds::detail {
struct VariablesAccess;
}  // namespace tpds::detail

namespace tpds::io {

class Variables;

/// A row or column of cells, each a numeric array.
using Cells = std::vector<Array>;

/// The fields of a struct.
using Struct = std::shared_ptr<const Variables>;

/// A variable that cannot be used. It is an error only to ask for it.
struct Unreadable {
  /// Completes "variable 'x' …".
  std::string reason;
  /// Whether it is a MATLAB object, which may hold what the caller is looking for.
  bool is_object = false;
  /// Whether it may well be numbers, in a file that is damaged.
  bool is_damaged = false;
};

using Value = std::variant<Array, Cells, Struct, Unreadable>;

struct Variable {
  std::string name;
  Value value;
};

/// The variables of a file, or the fields of a struct, in the order saved.
///
/// Names match in any letter case: an exact match wins, and otherwise two matches are an error. "sys.A" names
/// a field of a struct. Every failed lookup throws FileError.
class Variables {
 public:
  Variables() = default;
  /// `source` names the file, and the struct within it, in errors.
  explicit Variables(std::string source) : source_(std::move(source)) {}

  const std::string& source() const { return source_; }
  /// This reads any that have not been read yet.
  const std::vector<Variable>& all() const {
    for (const Variable& variable : variables_) read_now(variable);
    return variables_;
  }

  void add(std::string name, Value value) {
    if (const auto* fields = std::get_if<Struct>(&value); fields != nullptr && !*fields) {
      throw InvalidArgument("struct " + detail::in_quotes(name) + " is null; expected its fields");
    }
    variables_.push_back({std::move(name), std::move(value)});
    readers_.resize(variables_.size());
  }

  /// Whether there is such a variable, readable or not.
  bool contains(std::string_view name) const { return find(name) != nullptr; }
  bool is_cells(std::string_view name) const { return std::holds_alternative<Cells>(at(name).value); }

  const Array& array(std::string_view name) const { return get<Array>(name, "a numeric array"); }
  const Cells& cells(std::string_view name) const { return get<Cells>(name, "a cell array"); }
  const Variables& fields(std::string_view name) const { return *get<Struct>(name, "a struct"); }

  /// The level that has `name`: this one if it does, or else the one struct that does. Where some also have
  /// `companion`, only those count.
  ///
  /// Look up a variable's companions in the result, so that an unrelated struct cannot supply one.
  const Variables& scope_of(std::string_view name, std::string_view companion = {}) const {
    std::vector<const Variables*> scopes;
    std::vector<std::string> paths;
    if (!companion.empty()) collect_scopes(name, companion, "", scopes, paths);
    if (scopes.empty()) collect_scopes(name, name, "", scopes, paths);
    if (scopes.empty()) fail_missing(name);
    if (scopes.size() > 1) fail_ambiguous(name, paths);
    return *scopes.front();
  }

  /// Every name, with the fields of a struct as "sys.A".
  std::vector<std::string> names() const {
    std::vector<std::string> list;
    for_each_leaf("", [&](std::string path, const Value&) { list.push_back(std::move(path)); });
    return list;
  }

 private:
  friend struct detail::VariablesAccess;

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    throw FileError(detail::one_line(detail::message(source_, source_.empty() ? "" : ": ", parts...)));
  }

  [[noreturn]] void fail_ambiguous(std::string_view name, const std::vector<std::string>& matches) const {
    fail(detail::in_quotes(name), " could be any of ", detail::short_list(matches),
         "; keep only one of them");
  }

  [[noreturn]] void fail_missing(std::string_view name) const {
    std::string hint;
    for_each_leaf("", [&](const std::string& path, const Value& value) {
      const auto* unreadable = std::get_if<Unreadable>(&value);
      if (unreadable != nullptr && unreadable->is_object && hint.empty()) {
        hint = detail::message("; ", detail::in_quotes(path), " ", unreadable->reason);
      }
    });
    fail("no variable ", detail::in_quotes(name), "; it has ",
         variables_.empty() ? "none" : detail::short_list(names()), hint);
  }

  template <class Visit>
  void for_each_leaf(const std::string& prefix, const Visit& visit) const {
    for (const Variable& variable : variables_) {
      const auto* inner = std::get_if<Struct>(&variable.value);
      if (inner != nullptr && !(*inner)->variables_.empty()) {
        (*inner)->for_each_leaf(prefix + variable.name + ".", visit);
      } else {
        visit(prefix + variable.name, variable.value);
      }
    }
  }

  void collect_scopes(std::string_view name, std::string_view companion, const std::string& prefix,
                      std::vector<const Variables*>& scopes, std::vector<std::string>& paths) const {
    if (contains(companion) && contains(name)) {
      scopes.push_back(this);
      paths.push_back(prefix + find(name)->name);
      return;
    }
    for (const Variable& variable : variables_) {
      if (const auto* inner = std::get_if<Struct>(&variable.value)) {
        (*inner)->collect_scopes(name, companion, prefix + variable.name + ".", scopes, paths);
      }
    }
  }

  const Variable* find_here(std::string_view name) const {
    const std::string lower = detail::lower_case(name);
    for (const bool exact : {true, false}) {
      const Variable* found = nullptr;
      std::vector<std::string> matches;
      for (const Variable& variable : variables_) {
        if (exact ? variable.name != name : detail::lower_case(variable.name) != lower) continue;
        found = &variable;
        matches.push_back(variable.name);
      }
      if (matches.size() > 1) fail_ambiguous(name, matches);
      if (found != nullptr) return found;
    }
    return nullptr;
  }

  const Variable* find(std::string_view name) const { return locate(name).second; }

  /// The variable, or null, and the level that has it.
  std::pair<const Variables*, const Variable*> locate(std::string_view name) const {
    if (const Variable* found = find_here(name)) return {this, found};
    const std::size_t dot = name.find('.');
    const Variable* outer = dot == std::string_view::npos ? nullptr : find_here(name.substr(0, dot));
    const auto* inner = outer != nullptr ? std::get_if<Struct>(&outer->value) : nullptr;
    if (inner == nullptr) return {this, nullptr};
    return (*inner)->locate(name.substr(dot + 1));
  }

  void read_now(const Variable& variable) const {
    const auto index = static_cast<std::size_t>(&variable - variables_.data());
    if (!readers_[index]) return;
    variables_[index].value = readers_[index]();
    readers_[index] = nullptr;
  }

  const Variable& at(std::string_view name) const {
    const auto [owner, found] = locate(name);
    if (found == nullptr) fail_missing(name);
    owner->read_now(*found);
    return *found;
  }

  template <class Kind>
  const Kind& get(std::string_view name, const char* expected) const {
    const Variable& variable = at(name);
    if (const auto* value = std::get_if<Kind>(&variable.value)) return *value;
    const std::string subject = "variable " + detail::in_quotes(variable.name);
    if (const auto* unreadable = std::get_if<Unreadable>(&variable.value))
      fail(subject, " ", unreadable->reason);
    const char* actual = std::holds_alternative<Array>(variable.value)   ? "a numeric array"
                         : std::holds_alternative<Cells>(variable.value) ? "a cell array"
                                                                         : "a struct";
    fail(subject, " is ", actual, "; expected ", expected);
  }

  std::string source_;
  mutable std::vector<Variable> variables_;
  mutable std::vector<std::function<Value()>> readers_;
};

}  // namespace tpds::io

/// What the readers need of Variables beyond its interface.
struct tpds::detail::VariablesAccess {
  /// Adds a variable that `read` gives when it is first asked for. Until then messages take it for
  /// `stand_in`.
  static void add_later(io::Variables& scope, std::string name, std::function<io::Value()> read,
                        io::Unreadable stand_in = {}) {
    scope.add(std::move(name), std::move(stand_in));
    scope.readers_.back() = std::move(read);
  }

  /// Whether it is sound, and is neither an array nor cells of arrays.
  static bool is_other_than_numbers(const io::Variables& scope, std::string_view name) {
    const io::Value& value = scope.at(name).value;
    const auto* unreadable = std::get_if<io::Unreadable>(&value);
    return unreadable != nullptr ? !unreadable->is_damaged : std::holds_alternative<io::Struct>(value);
  }
};
