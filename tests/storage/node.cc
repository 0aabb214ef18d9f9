#include "tests/storage/node.h"

#include <algorithm>

namespace atmost::storage {
namespace {

bool survives(Loss loss, Random& random) {
  return loss == Loss::kNone || (loss == Loss::kSome && !random.one_in(3));
}

}  // namespace

void Node::write(uint64_t offset, std::string_view bytes, bool may_tear) {
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, kSectorBytes - offset % kSectorBytes);
    changes_.push_back({offset, std::string(piece), may_tear && (offset | piece.size()) % 64 == 0});
    offset += piece.size();
    bytes.remove_prefix(piece.size());
  }
}

std::string Node::surviving_bytes(Loss loss, Random& random) const {
  std::string bytes = bytes_;
  for (const Change& change : changes_) {
    if (!survives(loss, random)) {
      if (change.truncates) break;
      continue;
    }
    const size_t end = change.offset + change.bytes.size();
    bytes.resize(change.truncates ? end : std::max(bytes.size(), end));
    size_t first = 0;
    size_t last = change.bytes.size();
    if (loss == Loss::kSome && change.may_tear && random.one_in(4)) {
      (random.one_in(2) ? first : last) = 8 * random.below(static_cast<uint32_t>(last / 8));
    }
    bytes.replace(change.offset + first, last - first, change.bytes, first, last - first);
  }
  return bytes;
}

Node::Entries Node::surviving_entries(Loss loss, Random& random) const {
  Entries entries = entries_;
  for (const Entries& change : links_) {
    if (!survives(loss, random)) continue;
    for (const auto& [name, node] : change) entries[name] = node;
  }
  std::erase_if(entries, [](const auto& entry) { return entry.second == nullptr; });
  return entries;
}

std::string Node::bytes_after_eviction() const {
  Random unused(0);
  return surviving_bytes(Loss::kNone, unused);
}

void Node::sync() {
  Random unused(0);
  if (!changes_.empty()) bytes_ = surviving_bytes(Loss::kNone, unused);
  if (!links_.empty()) entries_ = surviving_entries(Loss::kNone, unused);
  changes_.clear();
  links_.clear();
}

void Node::drop_unsynced_data() {
  for (Change& change : changes_) {
    change = {.offset = change.offset + change.bytes.size(), .truncates = change.truncates};
  }
}

void Node::add_to(Image& image, const std::string& path, Loss loss, Random& random) const {
  const Loss own = loss == Loss::kMixed ? static_cast<Loss>(random.below(3)) : loss;
  if (!is_folder_) return image.push_back({path, identity_, surviving_bytes(own, random)});
  image.push_back({path, identity_});
  for (const auto& [name, node] : surviving_entries(own, random)) {
    node->add_to(image, std::string(path).append("/").append(name), loss, random);
  }
}

}  // namespace atmost::storage
