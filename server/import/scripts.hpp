// A conversation, sorted by cause: each request, each kind of periodic output, and a client's
// arrival.
#pragma once

#include "devices/scripted/frame_format.hpp"
#include "server/import/answers.hpp"
#include "server/import/echo.hpp"
#include "server/import/notes.hpp"
#include "server/recording/periodic.hpp"

namespace wirefarm::replay {

// Every frame that it is given must be sound in these formats.
class ScriptWriter {
 public:
  struct Port {
    scripted::FrameFormat requests;
    scripted::FrameFormat replies;
    Duration byte_time;                      // Zero without a line.
    std::optional<std::size_t> function_at;  // Where a request's body has a Modbus function code.
  };

  ScriptWriter(std::string path, Port port, Notes& notes)
      : path_(std::move(path)), port_(std::move(port)), notes_(notes) {}

  void add_requests(const std::vector<recording::Exchange>& exchanges,
                    const std::optional<Echo>& echo);
  void add_unasked(const recording::Conversation& conversation);

  const std::vector<Script>& scripts() const { return scripts_; }
  std::size_t largest_reply() const { return largest_reply_; }

 private:
  using Frames = std::vector<const recording::Frame*>;

  Frames add_periodic(const std::vector<recording::Frame>& frames);  // Returns those left over.
  std::vector<Answer> rounds_of(const Frames& frames, recording::Rhythm rhythm, Duration lead);
  Answer answer_of(const Frames& frames, Time cause, std::string_view request = {},
                   const std::optional<Echo>& echo = {});
  Duration time_on_line(const recording::Frame& frame) const;
  Time start_of(const recording::Frame& frame) const { return frame.end - time_on_line(frame); }
  std::string place_of(const recording::Frame& frame) const;

  std::string path_;
  Port port_;
  Notes& notes_;
  std::vector<Script> scripts_;
  std::size_t largest_reply_ = 0;
};

}  // namespace wirefarm::replay
