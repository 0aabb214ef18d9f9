#include "config/input/row_source.h"

#include <filesystem>

#include "common/text.h"
#include "config/input/file_names.h"
#include "config/input/key_maker.h"
#include "config/input/sheet_reader.h"
#include "config/input/table_reader.h"
#include "config/job/spawn_check.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class CountedTable final : public TableReader {
 public:
  explicit CountedTable(uint64_t count) : count_(count) { columns_ = {"n"}; }

  bool next(InputRow& row) override {
    if (n_ == count_) return false;
    row.line = ++n_;
    digits_ = std::to_string(n_);
    row.values.assign(1, digits_);
    return true;
  }

 private:
  uint64_t count_;
  uint64_t n_ = 0;
  std::string digits_;
};

class InlineTable final : public TableReader {
 public:
  explicit InlineTable(std::vector<InlineJob> jobs) : jobs_(std::move(jobs)) {
    columns_ = {"key", "command", "shell"};
  }

  bool next(InputRow& row) override {
    if (next_ == jobs_.size()) return false;
    const InlineJob& job = jobs_[next_++];
    command_ = job.argv.empty() ? "" : serialize_argv(job.argv);
    row.line = job.line;
    row.values = {job.key, command_, job.script};
    return true;
  }

 private:
  std::vector<InlineJob> jobs_;
  size_t next_ = 0;
  std::string command_;
};

Expectation expectation_of(const JobFile& file, const SpecTemplates& templates, bool survey) {
  Expectation expected{file.input_options, templates.used_columns(), !templates.key.empty()};
  for (const SettingTemplate& key : templates.key) {
    for (const auto& placeholder : key.text.placeholders()) {
      expected.key_columns.push_back(fold_column(placeholder.name));
    }
  }
  const Action action = file.spec.action;
  expected.uses_every_column =
      !survey && (!expected.has_key || action == Action::kHandler || action == Action::kCall);
  return expected;
}

// Adds keys and the checks of the job file to the rows of any table.
class CheckedRows final : public RowSource {
 public:
  CheckedRows(const JobFile& file, bool survey)
      : origin_(file.lines.origin), workdir_(file.spec.workdir) {
    const JobSpec& spec = file.spec;
    std::error_code ignored;
    if (!std::filesystem::is_directory(spec.workdir, ignored)) {
      refuse("{}the folder {} does not exist; create it, or correct `workdir`",
             file.lines.at("workdir"), printable(spec.workdir));
    }
    SpecTemplates templates(spec, file.lines);
    open(file, expectation_of(file, templates, survey));
    templates.bind(ColumnIndex(columns(), input_name_), spec);
    has_key_ = !templates.key.empty();
    keys_.emplace(has_key_ ? std::optional(templates.key[0].text) : std::nullopt, columns());
    prepare_checks(file, templates);
  }

  const std::vector<std::string>& columns() const override { return table_->columns(); }
  std::string origin() const override { return origin_; }
  bool ended_mid_line() const override { return text_ && text_->ended_mid_line(); }

  bool next(InputRow& row) override {
    if (!table_->next(row)) return false;
    if (text_ && text_->encoding_is_guessed()) check_file_names(row);
    for (SpawnCheck& check : checks_) {
      if (const auto problem = check.problem(row.values)) refuse_row(row, *problem);
    }
    for (const HttpRequestBuilder& request : requests_) {
      if (const auto problem = request.problem({row.values})) refuse_row(row, *problem);
    }
    row.key = keys_->make(row.values);
    if (row.key.empty()) refuse_row(row, "empty key; fill it in, remove the row, or change `key`");
    if (row.key.size() > kMaxKeyBytes) {
      refuse_row(row, fmt::format("the key{} is longer than the limit of {} KiB; set `key` to a "
                                  "short column that identifies the row",
                                  has_key_ ? "" : ", which is the whole row,", kMaxKeyBytes >> 10));
    }
    return true;
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes;
    if (text_ && !text_->detected_encoding().empty()) {
      notes.push_back("read as " + text_->detected_encoding());
    }
    if (text_ && text_->line_end() == LineEnd::kCrLf) notes.emplace_back("lines end in CRLF");
    if (text_ && text_->line_end() == LineEnd::kCr) notes.emplace_back("lines end in CR");
    notes.insert(notes.end(), table_->notes().begin(), table_->notes().end());
    return notes;
  }

 private:
  void open(const JobFile& file, const Expectation& expected) {
    if (file.count) {
      table_ = std::make_unique<CountedTable>(*file.count);
    } else if (file.spec.action == Action::kInline) {
      table_ = std::make_unique<InlineTable>(file.inline_jobs);
    } else {
      open_input(file, expected);
    }
  }

  void open_input(const JobFile& file, const Expectation& expected) {
    const InputOptions& options = file.input_options;
    origin_ = input_name_ = file.input_path == "-" ? "standard input" : printable(file.input_path);
    ByteSource bytes = open_bytes(file.input_path, file.lines.at("input"));
    const std::string start = peek_bytes(bytes, kZipSignature.size());
    if (start == kZipSignature && options.format.value_or(Format::kWorkbook) == Format::kWorkbook) {
      table_ = open_sheet(open_zip(bytes, origin_), expected);
      return;
    }
    text_.emplace(
        std::move(bytes), origin_,
        Decoder(options.encoding, "set `encoding` in the job file, or save the input as UTF-8"));
    if (options.format == Format::kWorkbook || !options.sheet.empty()) {
      text_->prefetch(1);
      if (text_->window().empty()) text_->grow();  // refuses an encrypted book as what it is
      refuse("{}: this is not an .xlsx workbook; name one, or remove `{}`", origin_,
             options.sheet.empty() ? "format" : "sheet");
    }
    table_ = open_table(*text_, file.input_path, expected);
  }

  void prepare_checks(const JobFile& file, const SpecTemplates& templates) {
    const std::string& workdir = file.spec.workdir;
    requests_ = templates.requests;
    if (!templates.argv.empty()) {
      checks_.emplace_back(templates.argv, templates.env, templates.stdin_text, workdir);
    }
    if (!templates.reconcile.empty()) {
      checks_.emplace_back(templates.reconcile, templates.env, TemplateList{}, workdir);
    }
    if (!file.spec.on_finish.empty()) {
      if (const auto problem = program_problem(file.spec.on_finish[0], workdir, std::nullopt)) {
        refuse("{}{}", file.lines.at("on_finish"), *problem);
      }
    }
    InlineTable listed(file.inline_jobs);
    InputRow row;
    for (const InlineJob& job : file.inline_jobs) {
      listed.next(row);
      TemplateList argv;
      for (const auto& word :
           job.argv.empty() ? std::vector<std::string>{"/bin/sh", job.script} : job.argv) {
        argv.push_back({fmt::format("{}:{}: ", origin_, job.line), Template::literal(word)});
      }
      SpawnCheck check(std::move(argv), templates.env, templates.stdin_text, workdir);
      if (const auto problem = check.problem(row.values)) refuse_row(row, *problem);
    }
  }

  void check_file_names(const InputRow& row) const {
    for (const std::string_view value : row.values) {
      const auto problem = converted_name_problem(value, row.values.size() == 1, workdir_);
      if (problem) refuse_row(row, *problem);
    }
  }

  [[noreturn]] void refuse_row(const InputRow& row, std::string_view problem) const {
    refuse("{}:{}: {}", origin_, row.line, problem);
  }

  std::string origin_;
  std::string input_name_;  // empty unless the rows come from an `input`
  std::string workdir_;
  std::optional<TextStream> text_;
  std::unique_ptr<TableReader> table_;
  bool has_key_ = false;
  std::optional<KeyMaker> keys_;
  std::vector<SpawnCheck> checks_;
  std::vector<HttpRequestBuilder> requests_;
};

}  // namespace

std::unique_ptr<RowSource> open_rows(const JobFile& file) {
  return std::make_unique<CheckedRows>(file, /*survey=*/false);
}

std::unique_ptr<RowSource> open_rows_to_survey(const JobFile& file) {
  return std::make_unique<CheckedRows>(file, /*survey=*/true);
}

}  // namespace atmost
