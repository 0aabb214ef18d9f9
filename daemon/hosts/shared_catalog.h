// The batches in a database, behind the interface that Catalog has for them.
#pragma once

#include <map>

#include "daemon/batch/locked_batch.h"
#include "daemon/hosts/batch_hold.h"
#include "daemon/hosts/link.h"
#include "daemon/hosts/mirror.h"
#include "daemon/hosts/stored_rows.h"

namespace atmost {

// A save was turned down, because its hold had lapsed or a host has testified. Nothing was changed.
class StaleSave : public BusyError {
 public:
  using BusyError::BusyError;
};

class SharedCatalog final : public SharedRecord {
 public:
  explicit SharedCatalog(const Mirror& mirror) : mirror_(mirror), link_(mirror.url()) {}

  const Mirror& mirror() const { return mirror_; }
  Link& link() { return link_; }

  std::string place() const override { return "the database " + mirror_.url().shown(); }
  std::vector<std::string> names() override;
  uint64_t revision(const std::string& name) override;
  std::optional<BatchRecord> load(const std::string& name) override;
  Hold hold(const std::string& name) override;
  void recall(const std::string& name) override;
  bool kill(const std::string& name, const RangeSet& ids) override;
  void save(BatchRecord& record, const std::vector<Attempt>& attempts,
            const std::vector<Event>& events) override;
  void read_history(const std::string& name, std::vector<Attempt>& attempts,
                    std::vector<Event>& events) override;
  void fetch_output(const std::string& name, const RangeSet& ids) override;
  void drop_output(const std::string& name, const RangeSet& ids) override;

  // Refuses an unknown name.
  BatchRecord load_with_rows(const std::string& name);
  // Saves what hosts have reported, with a new offer, unless another is changing the batch. Returns
  // the view if that has brought the batch to its end, which happens for one caller only.
  std::optional<BatchView> fold(const std::string& name);

  bool repairing = false;  // it may then save in a database that has gone back in time

 private:
  // As of the last load.
  struct Seen {
    int64_t id = 0;
    StoredRows rows;
    int64_t entries = 0;
    int64_t history_read = 0;
    int64_t output_read = 0;
    RangeSet output_of;
  };

  std::optional<BatchRecord> read_record(const std::string& name);
  std::optional<BatchRecord> read_record_and_rows(const std::string& name);
  bool mirror_rows(const BatchRecord& record);
  BatchHold& hold_on(const std::string& name);
  void await_recall(const std::string& name, int64_t recall);
  void store(BatchRecord& record, const std::string& history, bool releases);

  const Mirror& mirror_;
  Link link_;
  std::map<std::string, Seen> seen_;
  std::weak_ptr<BatchHold> hold_;
};

// Of a Store that was opened on the mirror.
inline SharedCatalog& shared_catalog(Store& store) {
  return dynamic_cast<SharedCatalog&>(*store.shared());
}

}  // namespace atmost
