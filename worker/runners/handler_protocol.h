// The two JSON lines that pass between a worker and a handler. docs/handlers.md describes them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/record/rows_file.h"
#include "config/job/exit_codes.h"

namespace atmost {

inline constexpr size_t kMaxAnswerBytes = 16 << 20;

struct HandlerAnswer {
  Answer answer = Answer::kNo;
  std::optional<Duration> retry_after;
  std::string output;
  std::optional<std::string> key;  // the job that the handler thinks it is answering for
};

// Replaces `out`. Ends with a newline.
void write_request(std::string& out, const Row& row, const std::vector<std::string>& columns,
                   uint32_t attempt, std::string_view idempotency_key);

// Empty unless `text` is exactly one line that answers as the protocol says.
std::optional<HandlerAnswer> parse_answer(std::string_view text);

}  // namespace atmost
