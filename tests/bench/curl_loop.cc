// A bare libcurl loop: each process posts its share of the requests on one kept connection, with
// the headers and the body that atmost would send. It records nothing.
#include <curl/curl.h>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

size_t discard_reply(char* /*bytes*/, size_t /*one*/, size_t size, void* /*unused*/) {
  return size;
}

uint64_t post_requests(const char* url, uint64_t first, uint64_t step, uint64_t last) {
  CURL* const easy = curl_easy_init();
  require(easy != nullptr, "curl_easy_init");
  curl_slist* headers = curl_slist_append(nullptr, "Content-Type: application/json");
  headers = curl_slist_append(headers, "Authorization: Bearer bench-token");
  headers = curl_slist_append(headers, "Idempotency-Key: 00000000-0000-5000-8000-000000000000");
  curl_easy_setopt(easy, CURLOPT_URL, url);
  curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, &discard_reply);
  uint64_t done = 0;
  for (uint64_t n = first; n <= last; n += step, ++done) {
    const std::string body = R"({"reference":")" + std::to_string(n) + "\"}";
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, body.c_str());
    require(curl_easy_perform(easy) == CURLE_OK, "a request");
  }
  curl_easy_cleanup(easy);
  curl_slist_free_all(headers);
  return done;
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  require(argc == 4, "usage: URL WORKERS REQUESTS");
  const uint64_t workers = std::stoull(argv[2]);
  const uint64_t requests = std::stoull(argv[3]);
  run_team(workers,
           [&](uint64_t member) { return post_requests(argv[1], member + 1, workers, requests); });
  return 0;
}
