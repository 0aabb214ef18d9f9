// The settings that override what would be detected about an input.
#pragma once

#include "config/job/setting_types.h"

namespace atmost {
namespace setting_type {

// Whatever is empty is detected.
struct InputOptions {
#define STORED(...)
#define INPUT(name, member, ...) __VA_ARGS__::Value member;
#define SELECTOR(...)
#define DERIVED(...)
#include "config/job/job_settings.def"
};

}  // namespace setting_type

using setting_type::InputOptions;

}  // namespace atmost
