// A client of Redis, over a Unix socket. A kill would lose all the jobs of one pop.
#include <hiredis.h>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

redisContext* connect_to_redis(const std::string& path) {
  redisContext* server = redisConnectUnix(path.c_str());
  require(server != nullptr && server->err == 0, "connecting to Redis");
  return server;
}

int type_of_next_reply(redisContext* server) {
  void* reply = nullptr;
  require(redisGetReply(server, &reply) == REDIS_OK, server->errstr);
  const int type = static_cast<redisReply*>(reply)->type;
  freeReplyObject(reply);
  require(type != REDIS_REPLY_ERROR, "a Redis command");
  return type;
}

void fill(redisContext* server, uint64_t jobs) {
  for (uint64_t n = 1; n <= jobs; ++n) {
    redisAppendCommand(server, "RPUSH jobs %s", payload(n).c_str());
  }
  for (uint64_t n = 1; n <= jobs; ++n) type_of_next_reply(server);
}

uint64_t drain_in_batches(redisContext* server) {
  const std::string count = std::to_string(jobs_a_claim);
  uint64_t done = 0;
  for (size_t popped = 1; popped > 0; done += popped) {
    auto* reply = static_cast<redisReply*>(redisCommand(server, "LPOP jobs %s", count.c_str()));
    require(reply != nullptr && reply->type != REDIS_REPLY_ERROR, "LPOP");
    popped = reply->elements;
    freeReplyObject(reply);
  }
  return done;
}

uint64_t drain(redisContext* server) {
  if (jobs_a_claim > 1) return drain_in_batches(server);
  const std::string pop = "*2\r\n$4\r\nLPOP\r\n$4\r\njobs\r\n";
  for (uint64_t done = 0;; ++done) {
    redisAppendFormattedCommand(server, pop.data(), pop.size());
    if (type_of_next_reply(server) == REDIS_REPLY_NIL) return done;
  }
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  return client_main(argc, argv, connect_to_redis, fill, drain);
}
