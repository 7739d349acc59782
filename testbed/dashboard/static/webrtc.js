// Video by WebRTC. Until it connects, and once it is given up, the server sends images on the page's own connection.

const CONNECT_MS = 8000;
const MOST_BEHIND_S = 4;

export class Webrtc {
  connected = false;
  #peer = null;
  #send;
  #timer;
  #framesSent = 0;
  #mostBehind = Infinity;

  constructor(send) {
    this.#send = send;
  }

  async start(videos) {
    try {
      const peer = (this.#peer = new RTCPeerConnection({ iceServers: [], bundlePolicy: "max-bundle" }));
      for (const video of videos) {
        const { receiver } = peer.addTransceiver("video", { direction: "recvonly" });
        video.srcObject = new MediaStream([receiver.track]);
      }
      peer.onconnectionstatechange = () => {
        this.connected = peer.connectionState === "connected";
        if (peer.connectionState === "failed") this.stop();
      };
      const offer = await peer.createOffer();
      await peer.setLocalDescription(offer);
      this.#send({ type: "offer", sdp: offer.sdp });
    } catch {
      this.stop(); // a browser may have WebRTC turned off
    }
  }

  async answer(sdp) {
    if (!sdp) return this.stop();
    await this.#peer?.setRemoteDescription({ type: "answer", sdp }).catch(() => this.stop());
    this.#timer = setTimeout(() => this.#check(), CONNECT_MS);
  }

  expect(framesSent, framesPerSecond) {
    this.#framesSent = framesSent;
    this.#mostBehind = MOST_BEHIND_S * framesPerSecond;
  }

  stop() {
    clearTimeout(this.#timer);
    this.#peer?.close();
    this.#peer = null;
    this.connected = false;
    this.#send({ type: "offer", sdp: null });
  }

  /** Fixed quality needs a link that carries all of it. On one that does not, whole images can be skipped. */
  async #check() {
    const sent = this.#framesSent;
    let decoded = 0;
    (await this.#peer?.getStats())?.forEach((report) => {
      if (report.type === "inbound-rtp") decoded += report.framesDecoded ?? 0;
    });
    if (!this.connected || sent - decoded > this.#mostBehind) this.stop();
    else this.#timer = setTimeout(() => this.#check(), 2000);
  }
}
