// Gathers one response from libcurl's callbacks, in bounded memory.
#pragma once

#include <ctime>
#include <string_view>

#include "config/http/exchange.h"

namespace atmost {

class ResponseReader {
 public:
  // Clears `exchange`, and keeps its memory.
  ResponseReader(HttpExchange& exchange, size_t body_limit);

  // These two return false, and set the cause, once no more is wanted.
  bool take_header(std::string_view line);
  bool take_body(std::string_view bytes);

  bool has_answer() const { return exchange_.status != 0; }

 private:
  void end_headers();

  HttpExchange& exchange_;
  size_t body_limit_;
  size_t header_bytes_ = 0;
  int status_ = 0;  // of the headers that are coming, which may be those of a 1xx
  std::string retry_after_;
  std::string date_;
};

}  // namespace atmost
