// The picture of a batch over time: a lane for each worker, or for a large batch each outcome's
// rate. It is plain SVG, placed in percentages, so it needs no script and fits any width.
#pragma once

#include <optional>

#include "daemon/batch/open_batch.h"
#include "daemon/web/attempt_sample.h"
#include "daemon/web/fields.h"

namespace atmost::web {

// For timeline.html. The sample must not be empty.
Fields timeline_fields(OpenBatch& batch, const AttemptSample& sample,
                       const std::vector<Event>& events);

}  // namespace atmost::web
