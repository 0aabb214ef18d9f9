#include "daemon/batch/job_export.h"

#include <algorithm>
#include <set>
#include <span>

#include "common/json_text.h"
#include "common/time_text.h"
#include "config/http/statuses.h"
#include "config/keys/keys.h"
#include "daemon/batch/job_results.h"

namespace atmost {
namespace {

// Only a batch with [http] has the last, so that the columns of all others stay where they are.
constexpr std::array<std::string_view, 8> kFieldNames = {
    "key", "state", "reason", "exit_code", "attempt", "started_at", "finished_at", "status"};
constexpr size_t kExitCodeField = 3;
constexpr size_t kAttemptField = 4;
constexpr size_t kStatusField = 7;

// A plain number such as -12.50 is no formula, and stays a number.
bool could_be_formula(std::string_view value) {
  if (value.starts_with('\t') || value.starts_with('\r')) return true;
  value.remove_prefix(std::min(value.find_first_not_of(" \n"), value.size()));
  if (value.starts_with('=') || value.starts_with('@')) return true;
  return (value.starts_with('+') || value.starts_with('-')) &&
         (value.size() == 1 ||
          value.find_first_not_of("0123456789.,", 1) != std::string_view::npos);
}

void append_csv_cell(std::string& out, std::string_view cell) {
  // Semicolons and tabs too, for spreadsheets that split on those.
  const bool quoted = std::any_of(cell.begin(), cell.end(), [](char c) {
    return c == ',' || c == ';' || c == '\t' || c == '"' || c == '\r' || c == '\n';
  });
  if (quoted) out += '"';
  if (could_be_formula(cell)) out += '\'';
  for (const char c : cell) {
    if (c == '"') out += '"';
    if (c == '\0') {
      out += "\ufffd";  // readers of CSV stop at a NUL
    } else {
      out += c;
    }
  }
  out += quoted ? "\"," : ",";
}

class Exporter {
 public:
  Exporter(const StateDir& dir, const OpenBatch& batch, const RangeSet& ids, bool with_output)
      : spec_(batch.view.record.spec), with_output_(with_output) {
    if (with_output || !spec_.results.empty()) results_.emplace(dir, spec_, ids);
  }

  // Our own fields, a column for each input column of any submission, the results and the output.
  void append_csv_header(std::string& out, const RowsInfo& info) {
    const std::span names(kFieldNames.data(), spec_.http ? kStatusField + 1 : kStatusField);
    std::set<std::string> taken(names.begin(), names.end());
    if (with_output_) taken.insert("output");
    for (const std::string_view name : names) append_csv_cell(out, name);
    std::map<std::string, size_t> places;
    for (const auto& columns : info.schemas) {
      std::vector<size_t>& of_schema = places_.emplace_back();
      for (std::string name : columns) {
        const auto [known, is_new] = places.try_emplace(fold_column(name), places.size());
        of_schema.push_back(known->second);
        if (!is_new) continue;
        while (!taken.insert(name).second) name.insert(0, "row.");
        append_csv_cell(out, name);
      }
    }
    cells_.resize(places.size());
    for (const auto& result : spec_.results) {
      std::string name = result.first;
      while (places.contains(fold_column(name)) || !taken.insert(name).second) {
        name.insert(0, "result.");
      }
      append_csv_cell(out, name);
    }
    if (with_output_) append_csv_cell(out, "output");
    out.back() = '\n';
  }

  void append_csv_line(std::string& out, const JobLine& job) {
    for (const std::string& field : exported_fields(job)) append_csv_cell(out, field);
    std::fill(cells_.begin(), cells_.end(), "");
    for (size_t i = 0; i < job.row.values.size(); ++i) {
      cells_[places_[job.row.schema][i]] = job.row.values[i];
    }
    for (const std::string_view cell : cells_) append_csv_cell(out, cell);
    if (results_) {
      results_->read(job);
      for (const JsonPicker::Value& value : results_->values()) append_csv_cell(out, value.text);
      if (with_output_) append_csv_cell(out, results_->output().value_or(""));
    }
    out.back() = '\n';
  }

  void append_json_line(std::string& out, const JobLine& job) {
    const std::vector<std::string> fields = exported_fields(job);
    for (size_t i = 0; i < fields.size(); ++i) {
      out.append(i == 0 ? "{\"" : ",\"").append(kFieldNames[i]).append("\":");
      if (fields[i].empty() || i == kExitCodeField || i == kAttemptField || i == kStatusField) {
        out += fields[i].empty() ? "null" : fields[i];
      } else {
        append_json_string(out, fields[i]);
      }
    }
    out += ",\"row\":";
    append_json_object(out, job.columns, job.row.values);
    if (results_) {
      results_->read(job);
      append_json_results(out, *results_);
    }
    out += "}\n";
  }

 private:
  std::vector<std::string> exported_fields(const JobLine& job) const {
    std::vector<std::string> fields = fields_of(job);
    if (!spec_.http) return fields;
    fields.emplace_back();
    if (is_status(spec_, job.outcome.verdict.exit_code)) {
      std::swap(fields[kExitCodeField], fields[kStatusField]);
    }
    return fields;
  }

  void append_json_results(std::string& out, const JobResults& results) const {
    for (size_t i = 0; i < spec_.results.size(); ++i) {
      out += i == 0 ? ",\"result\":{" : ",";
      append_json_string(out, spec_.results[i].first);
      const std::string_view json = results.values()[i].json;
      out.append(":").append(json.empty() ? "null" : json);
    }
    if (!spec_.results.empty()) out += '}';
    if (!with_output_) return;
    out += ",\"output\":";
    if (const std::optional<std::string>& output = results.output()) {
      append_json_string(out, *output);
    } else {
      out += "null";
    }
  }

  const JobSpec& spec_;
  bool with_output_;
  std::optional<JobResults> results_;
  std::vector<std::vector<size_t>> places_;  // in `cells_`, by schema and column
  std::vector<std::string_view> cells_;
};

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

void export_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, const ExportOptions& options,
                 const std::function<void(std::string_view)>& write) {
  constexpr size_t kPieceBytes = 64 << 10;
  const bool csv = options.format == ExportOptions::Format::kCsv;
  const JobSpec& spec = batch.view.record.spec;
  if (options.with_output || !spec.results.empty()) store.output_of(spec.name, ids);
  Exporter exporter(store.dir(), batch, ids, options.with_output);
  std::string text;
  if (csv) exporter.append_csv_header(text, batch.table.info());
  list_jobs(store, batch, ids, UINT64_MAX, [&](const JobLine& job) {
    if (csv) {
      exporter.append_csv_line(text, job);
    } else {
      exporter.append_json_line(text, job);
    }
    if (text.size() < kPieceBytes) return;
    write(text);
    text.clear();
  });
  if (!text.empty()) write(text);
}

}  // namespace atmost
