// The HTTP side of `atmost ui`: who may ask, and how much.
//
// The token is the first part of every path. A cookie would also go to every other port of this
// host, whoever listens there.
//
// Each connection gets a process of its own. A decision then runs just as the command does: root
// becomes the directory's owner for that one request, and `reconcile` has its children to itself.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "daemon/web/exchange.h"

namespace atmost::web {

using Site = std::function<PageReply(const PageRequest&)>;

// Listens on loopback, on any free port if `port` is 0. Prints the address, and returns once told
// to stop by a signal.
void serve(uint16_t port, const Site& site);

}  // namespace atmost::web
