// A value from a TOML file, which knows where it stood and refuses to be read as what it is not.
// Job files and the daemon's settings are both read through it, and neither sees toml++.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace atmost {

struct Setting {
  enum class Type { kText, kInteger, kBoolean, kList, kTable, kFraction, kOther };

  std::shared_ptr<const std::string> origin;  // the file, printable
  uint32_t line = 0;                          // 0 for the file as a whole
  std::string name;                           // for an element, that of its list
  Type type = Type::kOther;
  std::string string_value;    // also of a fraction, as its digits
  int64_t integer_value = 0;   // also of a boolean
  std::vector<Setting> items;  // of a list or a table, in the file's order

  // The start of a message: "job.toml:4: ".
  std::string where() const;
  // "`name` must be <expected>".
  [[noreturn]] void refuse_as_not(std::string_view expected) const;

  const std::string& text() const;  // without NUL
  bool boolean() const;
  uint64_t integer(uint64_t least, uint64_t most) const;
  std::vector<std::string> text_list() const;  // of one or more
  size_t choice(const std::vector<std::string>& choices) const;
  std::chrono::nanoseconds duration() const;  // above zero
  uint64_t size_bytes(uint64_t most) const;

  // For a table.
  const Setting* find(std::string_view key) const;
  void refuse_unknown(const std::vector<std::string>& known) const;
};

// The top table of a TOML file, in whichever encoding an editor saved it.
Setting load_settings(const std::string& path);
Setting parse_settings(std::string_view bytes, const std::string& path);

}  // namespace atmost
