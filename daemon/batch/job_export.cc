#include "daemon/batch/job_export.h"

#include <algorithm>

#include "common/json_text.h"
#include "common/time_text.h"
#include "config/keys/keys.h"

namespace atmost {
namespace {

constexpr std::array<std::string_view, 7> kFieldNames = {
    "key", "state", "reason", "exit_code", "attempt", "started_at", "finished_at"};
constexpr size_t kExitCodeField = 3;
constexpr size_t kAttemptField = 4;

// A plain number such as -12.50 is no formula, and stays a number.
bool could_be_formula(std::string_view value) {
  if (value.starts_with('\t') || value.starts_with('\r')) return true;
  value.remove_prefix(std::min(value.find_first_not_of(" \n"), value.size()));
  if (value.starts_with('=') || value.starts_with('@')) return true;
  return (value.starts_with('+') || value.starts_with('-')) &&
         (value.size() == 1 ||
          value.find_first_not_of("0123456789.,", 1) != std::string_view::npos);
}

}  // namespace

std::vector<std::string> fields_of(const JobLine& job) {
  const auto number = [](const auto& value) { return value ? std::to_string(*value) : ""; };
  const auto time = [](int64_t ns) { return ns != 0 ? rfc3339(ns) : ""; };
  return {std::string(job.row.key),
          std::string(name_of(job.status.state)),
          std::string(name_of(job.status.reason)),
          number(job.exit_code()),
          number(job.attempt()),
          time(job.outcome.started_ns),
          time(job.outcome.finished_ns)};
}

void append_json_line(std::string& out, const JobLine& job) {
  const std::vector<std::string> fields = fields_of(job);
  for (size_t i = 0; i < fields.size(); ++i) {
    out.append(i == 0 ? "{\"" : ",\"").append(kFieldNames[i]).append("\":");
    if (fields[i].empty() || i == kExitCodeField || i == kAttemptField) {
      out += fields[i].empty() ? "null" : fields[i];
    } else {
      append_json_string(out, fields[i]);
    }
  }
  out += ",\"row\":";
  append_json_object(out, job.columns, job.row.values);
  out += "}\n";
}

void append_csv_line(std::string& out, const std::vector<std::string>& cells) {
  for (const std::string& cell : cells) {
    // Semicolons and tabs too, for spreadsheets that split on those.
    const bool quoted = cell.find_first_of(",;\t\"\r\n") != std::string::npos;
    if (quoted) out += '"';
    if (could_be_formula(cell)) out += '\'';
    for (const char c : cell) out.append(c == '"' ? 2 : 1, c);
    out += quoted ? "\"," : ",";
  }
  out.back() = '\n';
}

CsvColumns::CsvColumns(const RowsInfo& info) : header_(kFieldNames.begin(), kFieldNames.end()) {
  std::map<std::string, size_t> places;
  for (const auto& columns : info.schemas) {
    std::vector<size_t>& of_schema = places_.emplace_back();
    for (std::string name : columns) {
      const auto [known, is_new] = places.try_emplace(fold_column(name), header_.size());
      of_schema.push_back(known->second);
      while (is_new && is_taken(name)) name.insert(0, "row.");
      if (is_new) header_.push_back(name);
    }
  }
}

std::vector<std::string> CsvColumns::cells_of(const JobLine& job) const {
  std::vector<std::string> cells = fields_of(job);
  cells.resize(header_.size());
  for (size_t i = 0; i < job.row.values.size(); ++i)
    cells[places_[job.row.schema][i]] = job.row.values[i];
  return cells;
}

bool CsvColumns::is_taken(const std::string& name) const {
  return std::find(header_.begin(), header_.end(), name) != header_.end();
}

}  // namespace atmost
