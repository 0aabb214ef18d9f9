#include "worker/runners/handler_protocol.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/json_text.h"
#include "worker/runners/runner.h"

namespace atmost {
namespace {

// The commonest answers, in the two commonest spacings. The parser would take longer than the job.
std::optional<HandlerAnswer> parse_plain_answer(std::string_view text) {
  const auto skip = [&](std::string_view word) {
    if (text.starts_with(' ')) text.remove_prefix(1);
    const bool found = text.starts_with(word);
    if (found) text.remove_prefix(word.size());
    return found;
  };
  if (!skip("{\"ok\":")) return std::nullopt;
  const bool ok = skip("true");
  if (!ok && !skip("false")) return std::nullopt;
  HandlerAnswer answer{ok ? Answer::kDone : Answer::kNo};
  if (text == "}\n") return answer;
  if (!skip(",") || !skip("\"output\":") || !skip("\"") || !text.ends_with("\"}\n")) {
    return std::nullopt;
  }
  text.remove_suffix(3);
  const auto plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  if (!std::all_of(text.begin(), text.end(), plain)) return std::nullopt;
  answer.output = text;
  return answer;
}

}  // namespace

void write_request(std::string& out, const Row& row, const std::vector<std::string>& columns,
                   uint32_t attempt, std::string_view idempotency_key) {
  out = "{\"key\":";
  append_json_string(out, row.key);
  out += ",\"attempt\":";
  out += std::to_string(attempt);
  out += ",\"row\":";
  append_json_object(out, columns, row.values);
  out.append(",\"idempotency_key\":\"").append(idempotency_key).append("\"}\n");
}

std::optional<HandlerAnswer> parse_answer(std::string_view text) {
  if (std::optional<HandlerAnswer> plain = parse_plain_answer(text)) return plain;
  if (text.empty() || text.find('\n') != text.size() - 1) return std::nullopt;
  const auto answer = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  const auto ok = answer.find("ok");
  if (ok == answer.end() || !(ok->is_boolean() || ok->is_null())) return std::nullopt;
  HandlerAnswer parsed{ok->is_null() ? Answer::kCannotTell
                       : *ok == true ? Answer::kDone
                                     : Answer::kNo};
  if (const auto after = answer.find("retry_after"); after != answer.end() && *ok == false) {
    if (after->is_number() || *after == true) parsed.answer = Answer::kLater;
    if (after->is_number()) parsed.retry_after = bounded_duration(after->get<double>());
  }
  if (const auto output = answer.find("output"); output != answer.end() && !output->is_null()) {
    if (!output->is_string()) return std::nullopt;
    parsed.output = output->get<std::string>();
  }
  if (const auto key = answer.find("key"); key != answer.end() && key->is_string()) {
    parsed.key = key->get<std::string>();
  }
  return parsed;
}

}  // namespace atmost
