#include <algorithm>

#include "common/number_text.h"
#include "common/record/output_index.h"
#include "config/text/unicode.h"
#include "daemon/batch/causes.h"
#include "daemon/web/actions.h"
#include "daemon/web/batch_sections.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr size_t kMostCauses = 20;
constexpr uint64_t kMostExamples = 10;
constexpr size_t kOutputLines = 5;
constexpr size_t kOutputBytes = 500;
// Of users' text. Escaping can make it six times as long, and a report must still be fit to send.
constexpr size_t kMostTextBytes = 200 << 10;

// The causes of at most `most_sorted` jobs in each state, doubts first.
std::vector<Cause> causes_to_show(ShownBatch& shown, uint64_t most_sorted) {
  const BatchView& view = shown.batch.view;
  RangeSet ids;
  Counts taken;
  view.shown.visit(view.shown.all(), [&](Range range, Status status) {
    // A job that was told to wait needs nobody, until the batch gives up.
    const bool troubled = status.state == State::kFailed || status.state == State::kInDoubt ||
                          (status.reason == Reason::kLater && view.halted());
    if (!troubled) return;
    const uint64_t count = std::min(range.size(), most_sorted - taken[status.state]);
    ids.insert({range.begin, range.begin + count});
    taken[status.state] += count;
  });
  std::vector<Cause> causes = find_causes(shown.store, shown.batch, ids, 0);
  std::stable_partition(causes.begin(), causes.end(),
                        [](const Cause& cause) { return cause.state == State::kInDoubt; });
  causes.resize(std::min(causes.size(), kMostCauses));
  return causes;
}

std::string cause_heading(const Cause& cause, const JobSpec& spec, bool all_sorted) {
  const std::string why = cause_text(spec, cause.reason, cause.exit_code.value_or(kNoExitCode));
  return fmt::format("{}{} {}{}{}", all_sorted ? "" : "At least ", grouped(cause.ids.size()),
                     cause.state == State::kPending ? "told to try later" : label_of(cause.state),
                     why.empty() ? "" : ": ", why);
}

// What tells a cause from others that ended alike, if there are such.
std::string last_line_of(const std::vector<Cause>& causes, size_t which) {
  const Cause& cause = causes[which];
  const auto alike = std::count_if(causes.begin(), causes.end(), [&](const Cause& other) {
    return other.state == cause.state && other.reason == cause.reason &&
           other.exit_code == cause.exit_code;
  });
  const std::vector<std::string_view> lines = last_lines(cause.output, 1);
  return alike > 1 && !lines.empty() ? excerpt(lines[0]) : "";
}

// Which jobs to show, each with its group. Groups are shown whole while they fit, in their order.
// Of any other there are a few examples, since pages of jobs that ended alike bury what follows.
std::map<uint64_t, size_t> share_out(const std::vector<Cause>& groups, uint64_t most_jobs) {
  const uint64_t examples = std::min(kMostExamples, most_jobs / groups.size());
  uint64_t spare = most_jobs;
  for (const Cause& group : groups) spare -= std::min(examples, group.ids.size());
  std::map<uint64_t, size_t> chosen;
  for (size_t i = 0; i < groups.size(); ++i) {
    const RangeSet& ids = groups[i].ids;
    uint64_t count = std::min(examples, ids.size());
    if (ids.size() - count <= spare) {
      spare -= ids.size() - count;
      count = ids.size();
    }
    for (uint64_t rank = 0; rank < count; ++rank) chosen[ids.at_rank(rank)] = i;
  }
  return chosen;
}

}  // namespace

void add_attention(Fields& page, ShownBatch& shown, uint64_t most_sorted, size_t most_jobs) {
  const std::vector<Cause> groups = causes_to_show(shown, most_sorted);
  if (groups.empty()) return;

  const std::map<uint64_t, size_t> chosen = share_out(groups, most_jobs);
  RangeSet ids;
  for (const auto& entry : chosen) ids.insert({entry.first, entry.first + 1});

  struct Card {
    Fields fields;
    uint64_t jobs = 0;
    size_t bytes = 0;
  };
  std::vector<Card> cards(groups.size());
  OutputIndex outputs = shown.outputs(ids);
  list_jobs(shown.store, shown.batch, ids, UINT64_MAX, [&](const JobLine& job) {
    Card& card = cards[chosen.at(job.row.id)];
    if (card.bytes > kMostTextBytes / cards.size()) return;
    const uint32_t last = job.status.attempt - (job.status.unstarted() ? 1 : 0);
    const std::string output =
        end_of_output(outputs.read(job.row.id, last), kOutputLines, kOutputBytes);
    card.fields.add("jobs", job_fields(shown.spec(), job).lines("output", output));
    card.bytes += shown_bytes(job) + output.size();
    ++card.jobs;
  });

  const Counts& counts = shown.batch.view.counts;
  Counts listed;
  for (size_t i = 0; i < groups.size(); ++i) {
    const State state = groups[i].state;
    const uint64_t more = groups[i].ids.size() - cards[i].jobs;
    const bool all_sorted = counts[state] <= most_sorted;
    Fields& card = cards[i].fields;
    card.text("kind", name_of(state))
        .text("heading", cause_heading(groups[i], shown.spec(), all_sorted))
        .text("last_line", last_line_of(groups, i))
        .text("advice", listed[state] == 0 ? advice_on(state) : "")
        .text("more",
              more > 0 ? fmt::format("And {}{} more.", all_sorted ? "" : "at least ", grouped(more))
                       : "")
        .flag("jobs_shown", cards[i].jobs > 0);
    add_choices(card, shown.spec(), {state});
    page.add("causes", card);
    listed[state] += cards[i].jobs;
  }
  for (const State state : {State::kInDoubt, State::kFailed}) {
    const uint64_t count = counts[state];
    if (listed[state] == count) continue;
    page.add("left_out",
             Fields()
                 .text("kind", name_of(state))
                 .text("text", fmt::format("This shows {} of the {} {}.", grouped(listed[state]),
                                           grouped(count), label_of(state))));
  }
}

}  // namespace atmost::web
