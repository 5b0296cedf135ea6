// How a device with a modem of its own uses the phone bus. These calls stand for the dialogue with
// that modem. The data of a call goes through the device's main port.
#pragma once

#include <cstdint>
#include <string_view>

namespace wirefarm::phone {

// Numbers have up to 15 digits.
inline constexpr std::int64_t max_number = 999'999'999'999'999;

enum class Ring { ignored, busy, answered };
enum class Progress { answered, carrier, ended };

class Subscriber;

// None of these answers with Progress::ended: the subscriber knows.
class Exchange {
 public:
  // False if the line is busy. A number that is not the gateway's rings unheard.
  virtual bool dial(Subscriber& caller, std::string_view number) = 0;

  // Ends the call in good order, so that the far modem knows at once.
  virtual void hang_up(Subscriber& subscriber) = 0;

  // Drops the carrier without a word. What the subscriber has already sent still arrives.
  virtual void vanish(Subscriber& subscriber) = 0;

 protected:
  ~Exchange() = default;
};

class Subscriber {
 public:
  virtual std::int64_t number() const = 0;

  // With the exchange on joining the bus, and with nothing on leaving it.
  virtual void on_plugged(Exchange* exchange) = 0;

  // The first ring of a call from the gateway has just ended.
  virtual Ring on_ring() = 0;

  virtual void on_progress(Progress progress) = 0;

 protected:
  ~Subscriber() = default;
};

}  // namespace wirefarm::phone
