// The peer for FIX: a QuickFIX acceptor with a file store, which acknowledges each order and fills it.
// Usage: quickfix_acceptor PORT FOLDER

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>
#include <quickfix/fix44/ExecutionReport.h>

#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <sstream>
#include <string>

// QuickFIX 1.15 listens on every address, and has no setting for it. This keeps it to loopback.
extern "C" int bind(int socket, const sockaddr* address, socklen_t) noexcept {
  sockaddr_in loopback = *reinterpret_cast<const sockaddr_in*>(address);
  loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return syscall(SYS_bind, socket, &loopback, sizeof loopback);
}

class Venue : public FIX::NullApplication {
  long orders = 0;

  void fromApp(const FIX::Message& order, const FIX::SessionID& id) throw(
      FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
    const std::string ref = std::to_string(++orders);
    const std::string &qty = order.getField(38), &price = order.getField(44);
    FIX::Session* session = FIX::Session::lookupSession(id);
    FIX44::ExecutionReport report;
    for (int tag : {11, 55, 167, 541, 201, 202, 54, 38, 40, 44, 59, 60}) report.setField(tag, order.getField(tag));
    report.setField(37, ref);
    set(report, {{17, ref + "-1"}, {150, "0"}, {39, "0"}, {151, qty}, {14, "0"}, {6, "0"}});
    session->send(report);
    set(report, {{17, ref + "-2"}, {150, "F"}, {39, "2"}, {151, "0"}, {14, qty}, {6, price}, {32, qty}, {31, price}});
    session->send(report);
  }

  static void set(FIX::Message& message, std::initializer_list<std::pair<int, std::string>> fields) {
    for (const auto& field : fields) message.setField(field.first, field.second);
  }
};

int main(int, char** arguments) {
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort=" << arguments[1] << "\nFileStorePath=" << arguments[2]
       << "\nStartTime=00:00:00\nEndTime=00:00:00\nUseDataDictionary=N\nSocketNodelay=Y\n"
       << "[SESSION]\nBeginString=FIX.4.4\nSenderCompID=RAES\nTargetCompID=FIRM0\n";
  FIX::SessionSettings settings(text);
  Venue venue;
  FIX::FileStoreFactory store(settings);
  FIX::SocketAcceptor(venue, store, settings).block();
}
