// What the pages' buttons can ask for, and which of them a page offers.
#pragma once

#include <set>

#include "daemon/batch/decisions.h"
#include "daemon/web/fields.h"

namespace atmost::web {

struct PageAction {
  std::string_view name;  // in a form
  std::string_view label;
  std::string_view question;  // with {} for the jobs, or the batch
  std::string_view consequence;
  std::optional<Decision::Kind> kind;  // none for `reconcile`, whose answers decide
  std::optional<State> becomes;
  // Only for an action on the whole batch: the events after which it must be confirmed anew.
  std::set<std::string_view> outdated_by;

  bool on_whole_batch() const { return !outdated_by.empty(); }
};

// Refuses an unknown name.
const PageAction& action_named(std::string_view name);

// "offers": the buttons for a whole batch.
void add_offers(Fields& page, const BatchView& view);
// "choices": those for jobs in these states. Whether one is allowed is for decide() to say.
void add_choices(Fields& form, const JobSpec& spec, const std::set<State>& states);

}  // namespace atmost::web
