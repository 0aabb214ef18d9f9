// A libpq connection string, which may hold a password.
#pragma once

#include <optional>
#include <string>

namespace atmost {

class DatabaseUrl {
 public:
  // Refuses one that libpq cannot read, without quoting it.
  explicit DatabaseUrl(std::string text);

  // For libpq alone.
  const std::string& secret_text() const { return text_; }
  // The same database, without any password. Not yet safe to print.
  const std::string& shown() const { return shown_; }

 private:
  std::string text_;
  std::string shown_;
};

// The database that --database (`option`) or else ATMOST_DATABASE names. It blanks a password out
// of `argv` and the environment, where this process's children could read it, and leaves the
// variable naming the same database without one. Call it before starting any thread.
std::optional<DatabaseUrl> take_database_url(const std::optional<std::string>& option, char** argv);

}  // namespace atmost
