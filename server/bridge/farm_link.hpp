// One RFC 2217 connection to the farm, which also knows how far the line has got with our bytes.
#pragma once

#include <deque>

#include "server/transport/com_port_client.hpp"
#include "server/transport/stream.hpp"

namespace wirefarm::bridge {

// It expires once the farm has answered, or the connection has ended.
using Question = std::weak_ptr<const void>;

class FarmLink final : Stream::Owner, ComPortClient::Listener {
 public:
  class Owner {
   public:
    virtual void on_output(ByteView bytes) = 0;
    virtual void on_device_lines(const DeviceLines& lines) = 0;
    virtual void on_progress() = 0;
    virtual void on_link_ended() = 0;  // This one may destroy the link.

   protected:
    ~Owner() = default;
  };

  // The socket is connected and non-blocking.
  FarmLink(Loop& loop, Descriptor socket, Owner& owner);

  ComPortClient& port() { return port_; }
  bool send(ByteView data);  // Returns false if there is no room for it.

  // The answer means that the farm has taken in all that came before, and updates unsent().
  Question ask();

  // At most this many bytes have yet to cross the line.
  std::size_t unsent() const { return unsent_; }

  // Asks again when the line should have sent them all.
  void follow_line(Duration byte_time);

  // The farm answers the end of our input by closing, once the device has had all of it.
  void end();
  std::size_t undelivered() const;  // What the farm's host does not have yet.

 private:
  void on_read(ByteView bytes) override { port_.receive(bytes); }
  void on_flushed() override;
  void on_broken() override { owner_.on_link_ended(); }
  void on_data(ByteView bytes) override { owner_.on_output(bytes); }
  void on_reply(ByteView bytes) override;
  void on_device_lines(const DeviceLines& lines) override { owner_.on_device_lines(lines); }
  void on_signature(std::string_view text) override;

  Loop& loop_;
  Owner& owner_;
  Descriptor socket_;
  Stream stream_;
  ComPortClient port_{*this};
  std::deque<std::shared_ptr<const std::size_t>> questions_;  // Each has `sent_` as it was then.
  std::size_t sent_ = 0;
  std::size_t unsent_ = 0;
  std::size_t reported_ = 0;
  Duration pause_{};  // The least between questions, which grows while the line stands still.
  Timer next_question_;
  bool ended_ = false;
};

}  // namespace wirefarm::bridge
