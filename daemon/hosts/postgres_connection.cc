#include "daemon/hosts/postgres_connection.h"

#include <poll.h>

#include <array>
#include <optional>

#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/hosts/libpq.h"

namespace atmost {
namespace {

int64_t big_endian_number(std::string_view bytes) {
  uint64_t number = !bytes.empty() && (bytes[0] & 0x80) != 0 ? ~uint64_t{0} : 0;
  for (const char byte : bytes) number = number << 8 | static_cast<unsigned char>(byte);
  return static_cast<int64_t>(number);
}

std::string_view error_field(const PGresult* result, int field) {
  const char* text = libpq().resultErrorField(result, field);
  return text != nullptr ? text : "";
}

// A commit whose wait for the standby was cancelled reports success, with only a warning.
void note_warning(void* warning, const PGresult* notice) {
  if (error_field(notice, PG_DIAG_SEVERITY_NONLOCALIZED) == "WARNING")
    *static_cast<std::string*>(warning) = error_field(notice, PG_DIAG_MESSAGE_PRIMARY);
}

// Connection, rollback, resources, operator's intervention, system error; a standby; a lock.
bool is_passing(std::string_view code) {
  const std::string_view kind = code.substr(0, 2);
  return code.empty() || kind == "08" || kind == "40" || kind == "53" || kind == "57" ||
         kind == "58" || code == "25006" || code == "55000" || code == "55P03";
}

}  // namespace

SqlValue::SqlValue(const std::vector<int64_t>& numbers) : bytes("{") {
  for (const int64_t number : numbers) bytes.append(std::to_string(number)).push_back(',');
  if (!numbers.empty()) bytes.pop_back();
  bytes += '}';
}

SqlRows::SqlRows(pg_result* result) : result_(result, libpq().clear) {}

int SqlRows::size() const { return libpq().ntuples(result_.get()); }

std::string_view SqlRows::bytes(const char* column, int row) const {
  const int field = libpq().fnumber(result_.get(), column);
  ATMOST_CHECK(field >= 0 && row < size());
  return {libpq().getvalue(result_.get(), row, field),
          static_cast<size_t>(libpq().getlength(result_.get(), row, field))};
}

int64_t SqlRows::number(const char* column, int row) const {
  return big_endian_number(bytes(column, row));
}

// A header of 20 bytes for one dimension, then each element behind its length.
std::vector<int64_t> SqlRows::numbers(const char* column, int row) const {
  const std::string_view array = bytes(column, row);
  std::vector<int64_t> numbers;
  for (size_t at = 20; at + 12 <= array.size(); at += 12)
    numbers.push_back(big_endian_number(array.substr(at + 4, 8)));
  return numbers;
}

PostgresConnection::PostgresConnection(DatabaseUrl url)
    : url_(std::move(url)), connection_(nullptr, libpq().finish) {}

void PostgresConnection::connect() {
  if (connection_) return;
  // The user's string comes last, and so outranks these.
  const std::array<const char*, 5> keys = {"connect_timeout", "target_session_attrs",
                                           "fallback_application_name", "dbname", nullptr};
  const std::array<const char*, 5> values = {"5", "read-write", "atmost",
                                             url_.secret_text().c_str(), nullptr};
  connection_.reset(libpq().connectdbParams(keys.data(), values.data(), 1));
  if (libpq().status(connection_.get()) != CONNECTION_OK ||
      libpq().setnonblocking(connection_.get(), 1) != 0) {
    give_up(libpq().errorMessage(connection_.get()));
  }
  libpq().setNoticeReceiver(connection_.get(), note_warning, &warning_);
}

void PostgresConnection::give_up(std::string why) {
  connection_.reset();
  why.resize(std::min(why.size(), why.find('\n')));
  throw DatabaseAway(
      fmt::format("cannot reach the database {}: {}", printable(url_.shown()), printable(why)));
}

void PostgresConnection::throw_error(const pg_result* result) {
  const std::string code(error_field(result, PG_DIAG_SQLSTATE));
  const std::string message(error_field(result, PG_DIAG_MESSAGE_PRIMARY));
  if (is_passing(code)) give_up(message.empty() ? "the connection was lost" : message);
  throw StatementError(code, fmt::format("cannot use the database {}: {}", printable(url_.shown()),
                                         printable(message)));
}

void PostgresConnection::await_socket(short events, int stops) {
  pollfd watched{libpq().socket(connection_.get()), events, 0};
  for (const Instant began = now(); ::poll(&watched, 1, 100) <= 0;) {
    if (now() - began > patience) give_up("it does not answer");
    if (static_cast<int>(signals::stops.load()) != stops) give_up("told to stop waiting for it");
  }
  if (libpq().consumeInput(connection_.get()) == 0)
    give_up(libpq().errorMessage(connection_.get()));
}

// Rows arrive before the commit. Only the end of the exchange says that it went through.
SqlRows PostgresConnection::await_answer() {
  const Libpq& pq = libpq();
  const int stops = static_cast<int>(signals::stops.load());
  for (int unsent = 0; (unsent = pq.flush(connection_.get())) != 0;) {
    if (unsent < 0) give_up(pq.errorMessage(connection_.get()));
    await_socket(POLLIN | POLLOUT, stops);
  }
  std::optional<SqlRows> last;
  const PGresult* error = nullptr;
  for (;;) {
    while (pq.isBusy(connection_.get()) != 0) await_socket(POLLIN, stops);
    PGresult* const result = pq.getResult(connection_.get());
    if (result == nullptr) break;
    SqlRows rows(result);
    if (error != nullptr) continue;
    const ExecStatusType status = pq.resultStatus(result);
    if (status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK) error = result;
    last = std::move(rows);
  }
  if (error != nullptr) throw_error(error);
  if (!warning_.empty()) give_up(warning_);
  if (!last || pq.status(connection_.get()) != CONNECTION_OK) give_up("the connection was lost");
  return std::move(*last);
}

SqlRows PostgresConnection::ask(const char* sql, const std::vector<SqlValue>& values) {
  connect();
  warning_.clear();
  std::vector<const char*> data;
  std::vector<int> sizes;
  std::vector<int> formats;
  for (const SqlValue& value : values) {
    data.push_back(value.bytes.c_str());
    sizes.push_back(static_cast<int>(value.bytes.size()));
    formats.push_back(value.binary ? 1 : 0);
  }
  if (libpq().sendQueryParams(connection_.get(), sql, static_cast<int>(values.size()), nullptr,
                              data.data(), sizes.data(), formats.data(), /*binary*/ 1) == 0) {
    give_up(libpq().errorMessage(connection_.get()));
  }
  return await_answer();
}

void PostgresConnection::run_script(const char* sql) {
  connect();
  warning_.clear();
  if (libpq().sendQuery(connection_.get(), sql) == 0)
    give_up(libpq().errorMessage(connection_.get()));
  await_answer();
}

}  // namespace atmost
