#pragma once

#include <map>

#include "server/unit/blueprint.hpp"
#include "server/unit/services.hpp"

namespace wirefarm {

// A proxy's framing and decoding: those of the model that it is like, except that no frame is
// waited for for ever, and no gateway is judged.
class BorrowedProtocol {
 public:
  BorrowedProtocol(Services& services, const ProxySpec& spec);

  const Protocol& requests() const { return parts_->requests; }
  const Protocol& replies() const { return parts_->replies; }
  const std::optional<LineSettings>& line() const { return line_; }

  // A user's model names a reply after the rule that sent it. Here the last request has to do.
  void note_request(const WireFrame& frame);
  const Protocol& name_reply();

 private:
  // The journal's entries keep these alive.
  struct Parts {
    std::shared_ptr<const Protocol> lent;
    Protocol requests;
    Protocol replies;
    std::map<std::string, Protocol> named_replies;
  };

  std::shared_ptr<Parts> parts_ = std::make_shared<Parts>();
  std::optional<LineSettings> line_;
  std::string unanswered_;
};

}  // namespace wirefarm
