// Asks about a job with the GET of [http.reconcile].
#pragma once

#include <optional>

#include "config/http/client.h"
#include "config/text/json_pointers.h"
#include "daemon/batch/asker.h"

namespace atmost {

class HttpAsker final : public Asker {
 public:
  // `spec` has [http.reconcile].
  explicit HttpAsker(const JobSpec& spec);

  Finding ask(const Question& question) override;

 private:
  Finding read_answer(const HttpExchange& exchange);

  HttpClient client_;
  std::optional<JsonPicker> done_if_;
};

}  // namespace atmost
