// The page's WebSocket. Each message is answered once it has been dealt with, which sets the server's pace.

const SILENCE_S = 10;
const RETRY_MS = 2000;
const TRY_AGAIN_LATER = 1013;

function open() {
  const socket = new WebSocket(new URL(`live${location.search}`, location.href).href.replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";
  return socket;
}

function unpack(data) {
  let offset = 4 + new DataView(data).getUint32(0);
  const message = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, offset - 4)));
  message.blobs = message.sizes?.map((size) => new Blob([new Uint8Array(data, (offset += size) - size, size)]));
  return message;
}

/** Whatever answers at this address next may be another run, so the page starts afresh. */
function reloadOnReturn() {
  setTimeout(() => {
    const socket = open();
    socket.onmessage = () => location.reload();
    socket.onclose = reloadOnReturn;
  }, RETRY_MS);
}

/** `handlers` has a function for each type of message, and closed(reason). Returns a function that sends. */
export function connect(handlers) {
  const socket = open();
  const send = (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
  let handled = Promise.resolve();
  let silentS = 0; // counted in ticks, so that a page that was itself stopped does not blame the server
  const watchdog = setInterval(() => ++silentS > SILENCE_S && close({}), 1000);

  function close({ code, reason }) {
    clearInterval(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    handled.then(() => handlers.closed(code === TRY_AGAIN_LATER ? reason : null));
    reloadOnReturn();
  }

  socket.onclose = close;
  socket.onmessage = ({ data }) => {
    const message = unpack(data);
    silentS = 0;
    handled = handled
      .then(() => handlers[message.type](message))
      .catch(reportError)
      .then(() => send({ type: "ack" }));
  };
  return send;
}
