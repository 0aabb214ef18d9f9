#include "config/input/grid_reader.h"

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "config/input/header_search.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// As a database's client draws under the header.
bool is_rule(Cells cells) {
  bool drawn = false;
  for (const std::string_view cell : cells) {
    if (!cell.empty() && (is_letter(cell[0]) || is_digit(cell[0]))) return false;
    if (cell.find_first_not_of("-=_+:| \t") != cell.npos) return false;
    drawn = drawn || std::count_if(cell.begin(), cell.end(),
                                   [](char c) { return c == '-' || c == '=' || c == '_'; }) > 1;
  }
  return drawn;
}

// "(2 rows)", "2 rows selected.", or in brackets the right count in any language.
bool is_row_count(Cells cells, uint64_t rows) {
  std::string_view text = trim(cells[0]);
  const bool bracketed = text.starts_with('(') && text.ends_with(')');
  if (bracketed) text.remove_prefix(1);
  if (text.empty() || !is_digit(text[0]) ||
      !std::all_of(cells.begin() + 1, cells.end(), is_blank)) {
    return false;
  }
  uint64_t count = 0;
  text.remove_prefix(std::from_chars(text.begin(), text.end(), count).ptr - text.begin());
  const bool english = text.starts_with(" row") || text.starts_with(" record");
  if (bracketed) return english || (count == rows && text.size() > 2 && text[0] == ' ');
  const auto says = [&](std::string_view word) { return text.find(word) != text.npos; };
  return english && (says(" selected") || says(" affected") || says(" in set") || count == rows);
}

std::vector<std::string_view> views_of(const std::vector<std::string>& cells) {
  return {cells.begin(), cells.end()};
}

}  // namespace

GridReader::GridReader(std::string origin, Expectation expected)
    : origin_(std::move(origin)),
      expected_(std::move(expected)),
      refuses_summaries_(expected_.options.summary_rows != SummaryRows::kAllow) {}

std::string GridReader::quoted(Cells cells) {
  std::string text;
  for (const std::string_view cell : cells) {
    if (!is_blank(cell) && text.size() < 100) (text += text.empty() ? "" : " ") += trim(cell);
  }
  return "`" + excerpt(text) + "`";
}

void GridReader::start(size_t titles, Cells replaced_header) {
  for (size_t i = 0; i < titles && read_record(); ++i) {
    const auto title = std::find_if_not(cells_.begin(), cells_.end() - 1, is_blank);
    notes_.push_back(fmt::format("line {} is skipped as a title: {}", line_, excerpt(*title)));
  }
  const InputOptions& options = expected_.options;
  if (options.columns.empty()) {
    read_header();
    header_ = HeaderNames(cells_);
  } else {
    name_columns(views_of(options.columns));
    // Setting `skip_rows` is the way to say that a row really does equal the names.
    if (!options.skip_rows) header_ = HeaderNames(views_of(options.columns));
    if (replaced_header.size() == width() &&
        std::none_of(replaced_header.begin(), replaced_header.end(), looks_like_value)) {
      header_ = HeaderNames(replaced_header);
    }
  }
  std::vector<bool> in_key(width());
  for (size_t i = 0; i < named_.size(); ++i) {
    const auto& keys = expected_.key_columns;
    in_key[named_[i]] = std::find(keys.begin(), keys.end(), fold_column(columns_[i])) != keys.end();
  }
  habits_ = ColumnHabits(width());
  summaries_ = SummaryFinder(std::move(in_key), used_fields());
}

std::vector<bool> GridReader::used_fields() const {
  std::vector<bool> used(width());
  for (size_t i = 0; i < width(); ++i) used[i] = is_used(i);
  return used;
}

void GridReader::read_header() {
  if (!read_record()) {
    refuse("{}: the input is empty, with not even a header; check what wrote it", origin_);
  }
  const auto value = std::find_if(cells_.begin(), cells_.end(), looks_like_value);
  if (count_named(cells_, expected_) == 0 && !expected_.options.skip_rows &&
      value != cells_.end()) {
    refuse_at(line_,
              "`{}` looks like a value, not a column name; if the file has no header, "
              "set columns = [\"...\"], and if this is its header, set skip_rows = 0",
              excerpt(*value));
  }
  name_columns(cells_);
}

void GridReader::name_columns(Cells names) {
  uses_.assign(names.size(), Use::kNameless);
  std::map<std::string, size_t> fields;
  for (size_t i = 0; i < names.size(); ++i) {
    if (is_blank(names[i])) continue;
    if (names[i].size() > kMaxColumnNameBytes) {
      refuse_at(line_, "the name of column {} is longer than the limit of {} bytes", i + 1,
                kMaxColumnNameBytes);
    }
    fields.emplace(fold_column(names[i]), i);
  }
  for (size_t i = 0; i < names.size(); ++i) {
    if (is_blank(names[i])) continue;
    std::string name(trim(names[i]));
    uses_[i] = expected_.uses(fold_column(name)) ? Use::kUsed : Use::kUnused;
    if (const size_t first = fields.at(fold_column(name)); first != i) {
      if (is_used(i)) {
        refuse_at(line_,
                  "duplicate column `{}`: columns {} and {} have this name; rename one, or "
                  "name them all with `columns` and set `skip_rows`",
                  excerpt(name), first + 1, i + 1);
      }
      while (!fields.emplace(fold_column(name), i).second) name += fmt::format(" ({})", i + 1);
      if (notes_.size() < 2 * kMostTitles) {
        notes_.push_back(fmt::format("column {} has the name of column {}, and is called `{}`",
                                     i + 1, first + 1, excerpt(name)));
      }
    }
    named_.push_back(i);
    columns_.push_back(std::move(name));
  }
  if (named_.empty()) refuse_at(line_, "this header names no column; check what wrote it");
}

bool GridReader::next(InputRow& row) {
  do {
    if (!read_record()) {
      finish();
      return false;
    }
  } while (refuses_summaries_ && skips_as_rule());
  if (header_.repeated_in(cells_, rows_ == 0)) {
    refuse_at(line_,
              "this row repeats the column names; remove it, and see that the rows below it have "
              "the same order of columns. If the file has a header and you set `columns`, set "
              "skip_rows = 1");
  }
  if (refuses_summaries_ && is_row_count(cells_, rows_)) refuse_summary("a footer");
  check_record();
  pad();
  look_for_summary();
  if (refuses_summaries_ && !summaries_.found().empty()) refuse_summaries();
  if (cells_.size() != named_.size()) check_nameless();
  if (rows_++ == 0) first_row_.emplace(line_, cells_);
  habits_.learn(cells_);
  row.line = line_;
  row.values.resize(named_.size());
  for (size_t i = 0; i < named_.size(); ++i) row.values[i] = cells_[named_[i]];
  return true;
}

bool GridReader::skips_as_rule() {
  if (!is_rule(cells_)) return false;
  // A rule in one piece is under padded columns, whose values would arrive with their padding.
  if (rows_ != 0 || cells_.size() < named_.size()) refuse_summary("a ruled line");
  if (notes_.size() < 2 * kMostTitles) {
    notes_.push_back(fmt::format("line {} is skipped as a rule under the header", line_));
  }
  return true;
}

// A value past the last name may have been pushed there by a stray delimiter. One before it, such
// as a data frame's index, is harmless unless the whole row is the key.
void GridReader::check_nameless() {
  for (size_t i = 0; i < cells_.size(); ++i) {
    if ((i < width() && is_named(i)) || is_blank(cells_[i])) continue;
    if (i > named_.back() || !expected_.has_key) {
      refuse_at(line_, "column {} has the value `{}` but no name; name it in the header, or {}",
                i + 1, excerpt(cells_[i]),
                i > named_.back() ? "correct the row" : "set `key`, and it is ignored");
    }
    if (!std::exchange(noted_nameless_, true)) {
      notes_.push_back(fmt::format("column {} has no name and is ignored", i + 1));
    }
  }
}

void GridReader::pad() {
  if (cells_.size() >= width()) return;
  padded_.assign(cells_.begin(), cells_.end());
  padded_.resize(width(), "");
  cells_ = padded_;
}

void GridReader::look_for_summary() {
  summaries_.add(line_, cells_, habits_);
  if (!refuses_summaries_ || !summaries_.found().empty()) {  // otherwise next() has seen to these
    if (is_rule(cells_)) summaries_.note({line_, cells_}, "a ruled line");
    if (is_row_count(cells_, rows_)) summaries_.note({line_, cells_}, "a footer");
  }
  if (is_declared_total()) summaries_.note({line_, cells_}, "a total (its formula adds up rows)");
}

void GridReader::check_first_row() const {
  const InputOptions& options = expected_.options;
  if (options.columns.empty() || options.skip_rows || !first_row_) return;
  const std::vector<std::string_view> cells = first_row_->views();
  if (!heads_the_rest(cells, habits_.without(cells), options.columns)) return;
  refuse_at(first_row_->line,
            "{} looks like a header, which `columns` does not replace by itself; set "
            "skip_rows = {}, or if this row is a job, skip_rows = 0",
            quoted(cells), first_row_->line - (expected_.announced_delimiter ? 1 : 0));
}

void GridReader::finish() {
  check_first_row();
  summaries_.finish(habits_);
  if (refuses_summaries_ && !summaries_.found().empty()) refuse_found();
  check_table();
  for (const auto& [row, what] : summaries_.found()) {
    notes_.push_back(fmt::format("line {}, {}, looks like {}, and is a job as `summary_rows` says",
                                 row.line, quoted(row.views()), what));
  }
  if (summaries_.found_more()) notes_.emplace_back("so are more such rows");
}

void GridReader::refuse_summary(std::string_view what) {
  summaries_.note({line_, cells_}, std::string(what));
  refuse_summaries();
}

// It reads on, because the setting that lets this row run would let all the others run too.
void GridReader::refuse_summaries() {
  try {
    while (!summaries_.found_more() && read_record()) {
      pad();
      look_for_summary();
      habits_.learn(cells_);
    }
    summaries_.finish(habits_);
  } catch (const Error&) {
    refuse_found();  // what is broken further down can wait
  }
  refuse_found();
}

void GridReader::refuse_found() const {
  const std::span found(summaries_.found());
  std::string others;
  for (const auto& [row, what] : found.subspan(1))
    others += fmt::format("; line {}, {}, looks like {} too", row.line, quoted(row.views()), what);
  if (summaries_.found_more()) others += "; and there are more";
  refuse_at(found[0].row.line, "{} looks like {}, not a job{}; {}, set summary_rows = \"allow\"",
            quoted(found[0].row.views()), found[0].what, others,
            others.empty() ? "remove it, or if it is a job"
                           : "remove each that is no job, and only then, if one is left");
}

}  // namespace atmost
