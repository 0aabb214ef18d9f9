#include "daemon/web/event_fields.h"

#include <pwd.h>

#include <algorithm>
#include <map>

#include "common/number_text.h"
#include "daemon/web/job_fields.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr uint64_t kKeysNamed = 8;

// `reconcile` records each job apart. Its answers are gathered, or they would bury all else.
std::vector<Event> gather_answers(const std::vector<Event>& events) {
  std::vector<Event> entries;
  std::map<std::pair<uint32_t, std::string>, size_t> answers;  // by user and reason
  for (const Event& event : events) {
    if (event.action != "reconcile") {
      answers.clear();
      entries.push_back(event);
      continue;
    }
    const auto [known, is_new] = answers.try_emplace({event.uid, event.reason}, entries.size());
    if (is_new) entries.push_back(event);
    Event& entry = entries[known->second];
    for (const Range range : event.ids) entry.ids.insert(range);
    if (event.detail.starts_with("1 ")) {
      entry.detail = grouped(entry.ids.size()) + event.detail.substr(1);
    }
  }
  return entries;
}

std::vector<uint64_t> named_ids(const Event& event, uint64_t known_jobs) {
  std::vector<uint64_t> ids;
  if (event.action == "submit") return ids;
  for (uint64_t rank = 0; rank < std::min(event.ids.rank_of(known_jobs), kKeysNamed); ++rank) {
    ids.push_back(event.ids.at_rank(rank));
  }
  return ids;
}

std::string user_name(uint32_t uid) {
  const passwd* user = ::getpwuid(uid);
  return user != nullptr ? user->pw_name : fmt::format("uid {}", uid);
}

}  // namespace

std::string_view sign_of(const Event& event) {
  if (event.action == "submit") return "submit";
  if (event.action == "halt") return "halted";
  return event.action == "pause" ? "paused" : "decision";
}

void add_events(Fields& page, const std::vector<Event>& events, JobTable* table, size_t at_most) {
  std::vector<Event> entries = gather_answers(events);
  const size_t left_out = entries.size() - std::min(entries.size(), at_most);
  entries.erase(entries.begin(), entries.begin() + static_cast<ptrdiff_t>(left_out));
  page.text("events_left_out", left_out > 0 ? grouped(left_out) : "")
      .flag("has_events", !entries.empty());

  const uint64_t known_jobs = table != nullptr ? table->size() : 0;
  RangeSet named;
  for (const Event& entry : entries) {
    for (const uint64_t id : named_ids(entry, known_jobs)) named.insert({id, id + 1});
  }
  std::map<uint64_t, std::string> keys;
  if (table != nullptr) keys = short_keys_of(*table, named);

  std::map<uint32_t, std::string> users;
  for (const Event& entry : entries) {
    const std::vector<uint64_t> ids = named_ids(entry, known_jobs);
    std::string text;
    for (const uint64_t id : ids) text += (text.empty() ? "" : ", ") + keys.at(id);
    if (!ids.empty() && entry.ids.size() > ids.size()) {
      text += fmt::format(" and {} more", grouped(entry.ids.size() - ids.size()));
    }
    if (!users.contains(entry.uid)) users[entry.uid] = user_name(entry.uid);
    const bool automatic = entry.action == "halt" || entry.action == "repeat";
    page.add("events", Fields()
                           .text("kind", sign_of(entry))
                           .text("when", local_time(entry.at_ns))
                           .text("who", automatic ? "atmost" : users[entry.uid])
                           .text("what", capitalized(entry.action))
                           .text("detail", entry.detail)
                           .text("keys", text)
                           .text("why", entry.reason));
  }
}

}  // namespace atmost::web
