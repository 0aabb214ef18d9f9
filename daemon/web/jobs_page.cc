#include <algorithm>

#include "common/number_text.h"
#include "config/keys/keys.h"
#include "config/text/unicode.h"
#include "daemon/web/actions.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/pages.h"
#include "daemon/web/selection.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr uint64_t kJobsOnPage = 100;
// A `count` may have a billion jobs. One page searches this many, and links to the next.
constexpr uint64_t kMostSearched = 5'000'000;

// Whether a row's key or any value holds some text, in either case.
class RowSearch {
 public:
  explicit RowSearch(std::string_view text)
      : wanted_(fold_case(normalize_key(std::string(text)))) {}

  bool finds(const Row& row) const {
    return wanted_.empty() || holds(row.key) ||
           std::any_of(row.values.begin(), row.values.end(),
                       [&](auto value) { return holds(value); });
  }

 private:
  bool holds(std::string_view text) const {
    if (plain_) {
      const auto same = [](char c, char lower) {
        return (c >= 'A' && c <= 'Z' ? c | 0x20 : c) == lower;
      };
      return std::search(text.begin(), text.end(), wanted_.begin(), wanted_.end(), same) !=
             text.end();
    }
    return ascii_prefix(text) < text.size() &&
           fold_case(normalize_key(std::string(text))).find(wanted_) != std::string::npos;
  }

  std::string wanted_;
  bool plain_ = ascii_prefix(wanted_) == wanted_.size();
};

struct Found {
  RangeSet ids;
  std::optional<uint64_t> next;  // the position at which the next page begins
};

Found find_jobs(JobTable& table, const RangeSet& among, const RowSearch& search, uint64_t from) {
  const bool in_order = table.info().ids_are_positions;
  Found found;
  uint64_t searched = 0;
  for (Range range : in_order ? among : RangeSet({0, table.size()})) {
    for (uint64_t position = std::max(range.begin, from); position < range.end; ++position) {
      if (++searched > kMostSearched) return {std::move(found.ids), position};
      const Row& row = table.at(position);
      if (!search.finds(row) || !among.contains(row.id)) continue;
      if (found.ids.size() == kJobsOnPage) return {std::move(found.ids), position};
      found.ids.insert({row.id, row.id + 1});
    }
  }
  return found;
}

class JobsPage {
 public:
  JobsPage(ShownBatch& shown, const PageRequest& request)
      : shown_(shown),
        state_(state_named(request.text("state"))),
        search_(request.text("q")),
        from_(request.number("from")),
        page_(shown.live_page("Jobs of " + shown.address.name)) {}

  std::string render() {
    const Ledger& ledger = shown_.ledger();
    const Found found =
        find_jobs(shown_.batch.table, state_ ? ledger.in_state(*state_) : ledger.all(),
                  RowSearch(search_), from_);
    std::set<State> states;
    list_jobs(shown_.store, shown_.batch, found.ids, kJobsOnPage, [&](const JobLine& job) {
      states.insert(job.status.state);
      page_.add(
          "jobs",
          job_fields(shown_.spec(), job).flag("succeeded", job.status.state == State::kSucceeded));
    });
    add_choices(page_, shown_.spec(), states);
    add_tabs();
    if (found.next) page_.text("next", fmt::format("{}&from={}", link(state_), *found.next));
    if (from_ > 0) page_.text("first", link(state_));
    if (state_ && search_.empty() && (found.next || from_ > 0)) offer_every(*state_);
    const std::string filter = state_ ? fmt::format("&state={}", name_of(*state_)) : "";
    return page_.flag("refreshes", true)
        .flag("jobs_shown", !found.ids.empty())
        .text("state", state_ ? name_of(*state_) : "")
        .text("search", search_)
        .text("nothing", found.next        ? "None so far."
                         : search_.empty() ? "There are none."
                                           : "No key or value holds that.")
        .text("next_label", found.ids.size() < kJobsOnPage ? "Search on" : "Next page")
        .text("csv", "jobs.csv?" + shown_.address.query() + filter)
        .text("csv_label",
              fmt::format("Download CSV of all {}", state_ ? label_of(*state_) : "jobs"))
        .render("jobs.html");
  }

 private:
  std::string link(std::optional<State> state) const {
    std::string text = "jobs?" + shown_.address.query();
    if (state) text += fmt::format("&state={}", name_of(*state));
    return search_.empty() ? text : text + "&q=" + percent_encoded(search_);
  }

  void add_tabs() {
    const Counts& counts = shown_.batch.view.counts;
    const auto add = [&](std::optional<State> state, uint64_t count) {
      page_.add("tabs", Fields()
                            .text("href", link(state))
                            .flag("current", state == state_)
                            .text("kind", state ? name_of(*state) : "")
                            .text("label", state ? capitalized(label_of(*state)) : "All")
                            .text("count", search_.empty() ? grouped(count) : ""));
    };
    add(std::nullopt, counts.total());
    for (const State state : kShownStates) {
      if (counts[state] > 0 || state == state_) add(state, counts[state]);
    }
  }

  // For more jobs than a page can select.
  void offer_every(State state) {
    const uint64_t count = shown_.batch.view.counts[state];
    if (state == State::kSucceeded || count == 0) return;
    Fields every;
    every.text("seen", seen_word(shown_.ledger(), state))
        .text("text", fmt::format("For all {} {}:", grouped(count), label_of(state)));
    add_choices(every, shown_.spec(), {state});
    page_.part("every", every);
  }

  ShownBatch& shown_;
  std::optional<State> state_;
  std::string search_;
  uint64_t from_;
  Fields page_;
};

}  // namespace

std::string jobs_page(ShownBatch& shown, const PageRequest& request) {
  return JobsPage(shown, request).render();
}

}  // namespace atmost::web
