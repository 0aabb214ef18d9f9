#include "daemon/web/actions.h"

#include "config/text/unicode.h"
#include "daemon/batch/asker.h"

namespace atmost::web {
namespace {

const std::vector<PageAction>& page_actions() {
  using Kind = Decision::Kind;
  static const std::vector<PageAction> actions = {
      {"pause",
       "Pause",
       "Pause {}?",
       "Nothing more starts until the batch is resumed. Jobs that are running go on to their end.",
       Kind::kPause,
       {},
       {"pause", "resume"}},
      {"resume",
       "Resume",
       "Resume {}?",
       "The pause or halt is lifted, and pending jobs may start again. This retries nothing.",
       Kind::kResume,
       {},
       {"pause", "resume", "halt"}},
      {"cancel-rest",
       "Cancel the rest",
       "Cancel the rest of {}?",
       "Every pending job is withdrawn; one that was retried goes back to what it was. Jobs that "
       "are running go on to their end.",
       Kind::kCancel,
       {},
       {"submit", "retry", "reconcile", "cancel"}},
      {"cancel", "Cancel", "Cancel {}?",
       "A pending job is withdrawn, and starts only if it is retried. One that was retried goes "
       "back to what it was.",
       Kind::kCancel},
      {"kill", "Kill", "Kill {}?",
       "What is running is killed, which leaves it in doubt. What is pending is withdrawn.",
       Kind::kCancel},
      {"reconcile", "Reconcile", "Reconcile {}?",
       "The job file's reconcile step asks the other side about each job. One that was done "
       "counts as succeeded. One that was not becomes pending, and will run again."},
      {"resolve-succeeded", "Resolve as succeeded", "Resolve {} as succeeded?",
       "This records that the effect did happen. Nothing is run.", Kind::kResolve,
       State::kSucceeded},
      {"resolve-failed", "Resolve as failed", "Resolve {} as failed?",
       "This records a failure, and ends the doubt. Nothing is run.", Kind::kResolve,
       State::kFailed},
      {"retry", "Retry", "Retry {}?",
       "Each job becomes pending, and will run again as a new attempt.", Kind::kRetry},
  };
  return actions;
}

void add_button(Fields& form, const std::string& list, std::string_view name) {
  form.add(
      list,
      Fields().text("action", name).text("label", std::string(action_named(name).label) + "…"));
}

}  // namespace

const PageAction& action_named(std::string_view name) {
  for (const PageAction& action : page_actions()) {
    if (action.name == name) return action;
  }
  refuse("\"{}\" is not a decision", excerpt(name));
}

void add_offers(Fields& page, const BatchView& view) {
  const bool held = view.record.paused || (view.record.halt != Halt::kNone && view.to_start() > 0);
  const bool any = held || view.unfinished() > 0;
  if (any) add_button(page, "offers", held ? "resume" : "pause");
  if (view.to_start() > 0) add_button(page, "offers", "cancel-rest");
  page.flag("offers_any", any);
}

void add_choices(Fields& form, const JobSpec& spec, const std::set<State>& states) {
  const bool doubt = states.contains(State::kInDoubt);
  const bool troubled = doubt || states.contains(State::kFailed);
  if (troubled && can_be_asked(spec)) add_button(form, "choices", "reconcile");
  if (doubt) add_button(form, "choices", "resolve-succeeded");
  if (doubt) add_button(form, "choices", "resolve-failed");
  // Not for a job that has succeeded: to repeat an effect on purpose, there is the command.
  if (troubled || states.contains(State::kCancelled)) add_button(form, "choices", "retry");
  if (states.contains(State::kPending)) add_button(form, "choices", "cancel");
  if (states.contains(State::kRunning)) add_button(form, "choices", "kill");
  form.flag("has_choices", states != std::set{State::kSucceeded});
}

}  // namespace atmost::web
