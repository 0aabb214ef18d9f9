#include "config/http/response_reader.h"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <charconv>

#include "config/http/libcurl.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kMaxResponseHeaderBytes = size_t{256} << 10;

// Seconds, or a date. A date is counted from the server's own time, since our clock may differ.
std::optional<Duration> parse_retry_after(const std::string& text, const std::string& date) {
  if (text.empty()) return std::nullopt;
  double span = 0;
  const char* const end = text.data() + text.size();
  if (std::from_chars(text.data(), end, span, std::chars_format::fixed).ptr != end) {
    const time_t then = libcurl().getdate(text.c_str(), nullptr);
    const time_t said_at = libcurl().getdate(date.c_str(), nullptr);
    span = then < 0 ? 0 : std::difftime(then, said_at < 0 ? std::time(nullptr) : said_at);
  }
  if (span > 0) return Duration(static_cast<int64_t>(std::min<double>(span * 1e9, kMaxDurationNs)));
  return std::nullopt;
}

}  // namespace

ResponseReader::ResponseReader(HttpExchange& exchange, size_t body_limit)
    : exchange_(exchange), body_limit_(body_limit) {
  std::string body = std::move(exchange.body);
  body.clear();
  exchange = {.body = std::move(body)};
}

bool ResponseReader::take_header(std::string_view line) {
  if ((header_bytes_ += line.size()) > kMaxResponseHeaderBytes) {
    exchange_.cause = "the response's headers do not end";
    return false;
  }
  if (has_answer()) return true;  // a trailer
  const auto take = [&](std::string_view name, std::string& value) {
    if (line.size() > name.size() && ::strncasecmp(line.data(), name.data(), name.size()) == 0) {
      value = trim(line.substr(name.size()));
    }
  };
  if (line == "\r\n" || line == "\n") {
    end_headers();
  } else if (status_ == 0) {
    line.remove_prefix(std::min(line.find(' '), line.size()));
    line = trim(line).substr(0, 3);
    std::from_chars(line.begin(), line.end(), status_);
    if (status_ == 0) status_ = -1;
  } else if (status_ > 201) {
    take("retry-after:", retry_after_);
    take("date:", date_);
    take("location:", exchange_.location);
  }
  return true;
}

void ResponseReader::end_headers() {
  if (status_ >= 200) {
    exchange_.status = status_;
    exchange_.retry_after = parse_retry_after(retry_after_, date_);
  }
  status_ = 0;
}

bool ResponseReader::take_body(std::string_view bytes) {
  const size_t room = body_limit_ - exchange_.body.size();
  exchange_.body += bytes.substr(0, room);
  if (bytes.size() <= room) return true;
  exchange_.cause = fmt::format("it is longer than {} KiB", body_limit_ >> 10);
  return false;
}

}  // namespace atmost
