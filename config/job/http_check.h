// What is checked of [http] before anything is stored.
#pragma once

#include <string>
#include <vector>

#include "config/job/http_request.h"
#include "config/job/job_spec.h"

namespace atmost {

// The job's request, and that of [http.reconcile]. None without [http].
std::vector<HttpRequestBuilder> http_requests_of(const JobSpec& spec, const SettingLines& lines);

// Refuses what does not fit the rest of the job file.
void check_http(const JobSpec& spec, const SettingLines& lines);

// What is allowed and unwise, one sentence each.
std::vector<std::string> http_warnings(const JobSpec& spec);

}  // namespace atmost
