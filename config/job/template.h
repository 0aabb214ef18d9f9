// Text with {column} placeholders, in which {{ and }} are braces. A value is pasted in once and
// never scanned again, so nothing in it can act as a placeholder.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace atmost {

// Finds columns by name, however it is spelled.
class ColumnIndex {
 public:
  // `origin` is what messages call their input, if they have one.
  explicit ColumnIndex(std::vector<std::string> names, std::string origin = "");

  const std::vector<std::string>& names() const { return names_; }
  const std::string& origin() const { return origin_; }
  const size_t* find(std::string_view name) const;

 private:
  std::vector<std::string> names_;
  std::string origin_;
  std::unordered_map<std::string, size_t> by_folded_name_;
};

class Template {
 public:
  struct Placeholder {
    std::string before;  // the literal text that precedes it
    std::string name;
    size_t column = 0;  // once bound
  };

  // Refuses a stray brace, in a message that starts with `where`.
  static Template parse(std::string_view text, std::string_view where);
  static Template literal(std::string text);

  // Refuses a placeholder that names no column.
  void bind(const ColumnIndex& columns, std::string_view where);

  const std::vector<Placeholder>& placeholders() const { return placeholders_; }
  const std::string& tail() const { return tail_; }  // the literal text after the last of them

  size_t expanded_size(std::span<const std::string_view> values) const;
  void append_to(std::string& out, std::span<const std::string_view> values) const;

 private:
  std::vector<Placeholder> placeholders_;
  std::string tail_;
};

}  // namespace atmost
