#include "daemon/hosts/database_url.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string_view>

#include "common/error.h"
#include "daemon/hosts/libpq.h"

namespace atmost {
namespace {

std::string conninfo_value(std::string_view value) {
  if (!value.empty() && value.find_first_of(" \t\n\r\f\v'\\") == std::string_view::npos)
    return std::string(value);
  std::string quoted = "'";
  for (const char c : value) {
    if (c == '\'' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + "'";
}

// In a URL, a password with a bare @ or / is read as part of the host, port or database, and libpq
// would then quote it in its errors.
bool has_misplaced_password(std::string_view text) {
  if (!text.starts_with("postgres://") && !text.starts_with("postgresql://")) return false;
  const std::string_view rest = text.substr(text.find("//") + 2);
  const size_t last_at = rest.rfind('@');
  const size_t query = rest.find('?');
  if (last_at == std::string_view::npos || rest.find_first_of("@/") == last_at) return false;
  return rest.find('=', query) > last_at;
}

}  // namespace

DatabaseUrl::DatabaseUrl(std::string text) : text_(std::move(text)) {
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      libpq().conninfoParse(text_.c_str(), nullptr), libpq().conninfoFree);
  if (!options || has_misplaced_password(text_) ||
      text_.find_first_not_of(" \t") == std::string::npos) {
    refuse(
        "the database must be a connection string such as postgresql://USER@HOST/NAME or "
        "\"host=HOST dbname=NAME\"; in a URL, write @ in a password as %40, and / as %2F");
  }
  bool has_secret = false;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val == nullptr) continue;
    if (*option->dispchar == '*') {
      has_secret = true;
    } else {
      shown_ += fmt::format("{}{}={}", shown_.empty() ? "" : " ", option->keyword,
                            conninfo_value(option->val));
    }
  }
  if (!has_secret) shown_ = text_;
}

std::optional<DatabaseUrl> take_database_url(const std::optional<std::string>& option,
                                             char** argv) {
  char* const variable = std::getenv("ATMOST_DATABASE");
  if (!option && (variable == nullptr || *variable == '\0')) return std::nullopt;
  DatabaseUrl url(option ? *option : variable);
  const std::string& secret = url.secret_text();
  for (char** word = argv; secret != url.shown() && *word != nullptr; ++word) {
    if (std::string_view(*word).ends_with(secret))
      std::fill_n(*word + std::strlen(*word) - secret.size(), secret.size(), 'x');
  }
  // In place, since /proc shows the environment that the process began with.
  if (variable != nullptr) std::fill_n(variable, std::strlen(variable), 'x');
  ::setenv("ATMOST_DATABASE", url.shown().c_str(), 1);
  return url;
}

}  // namespace atmost
