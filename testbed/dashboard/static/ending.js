// What the page says when its video has ended: why, where the results are, and the report itself.

import { byId } from "./elements.js";
import { setState } from "./status.js";
import { describeEvent } from "./words.js";

/** `missed` are the changes that came too late. While the page `isConnected`, more may follow. */
export function showEnding({ why, failed, folder, missed, isConnected }) {
  const said = [why];
  if (missed.length) said.push(`Too late to take effect: ${missed.map(describeEvent).join("; ")}.`);
  if (folder) said.push(`The results are in ${folder}.`);
  if (byId("report").hidden) {
    if (isConnected && !folder) said.push("The report follows when every video has ended.");
    if (isConnected && folder && !failed) said.push("The report is being written.");
    if (!isConnected && folder) said.push("The command “layercast report” makes a report of that folder.");
  }
  setState(failed ? "failed" : "ended", failed ? "Failed" : "Ended", said.join(" "));
}

/** The browser keeps the files, as the server is gone by the time of a click. The first links to the others. */
export async function offerReport({ names, blobs }) {
  const keep = (content) => URL.createObjectURL(new Blob([content], { type: "text/html;charset=utf-8" }));
  let page = await blobs[0].text();
  names.slice(1).forEach((name, index) => (page = page.replaceAll(`href="${name}"`, `href="${keep(blobs[index + 1])}"`)));
  Object.assign(byId("report"), { href: keep(page), hidden: false });
}
