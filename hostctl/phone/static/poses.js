// The poses stored on the board: the list, replay, export and import.

import { unitOf } from "./config.js";
import { byId, element, setText, shown } from "./dom.js";
import { confirmed, explain, onTap, report, tell, warn } from "./messages.js";
import { posesAsTable, tableAsPoses } from "./table.js";

const LARGEST_FILE_BYTES = 100_000;
const READ_BACK_TOLERANCE = 0.05; // the gripper's per cent is stored as whole counts
const BACKUP_KEY = "pykin poses before an import";

const counted = (count) => `${count} ${count === 1 ? "pose" : "poses"}`;

function download(name, table) {
  element("a", { download: name, href: `data:text/csv,${encodeURIComponent(table)}` }).click();
}

async function store(arm, poses) {
  await arm.ask("clear");
  for (const pose of poses) await arm.ask(`save ${pose.join(" ")}`);
  const [sent, stored] = [poses.flat(), (await arm.refreshPoses()).flat()]; // text has no checksum
  if (
    stored.length !== sent.length ||
    sent.some((value, at) => Math.abs(value - stored[at]) > READ_BACK_TOLERANCE)
  ) {
    throw new Error(
      "The poses read back differ: a grip is beyond the gripper's limits, or the link damages text.",
    );
  }
}

/** After a fault it puts the old poses back. The browser keeps a copy until the board has one set whole. */
async function replacePoses(arm, poses) {
  await arm.refreshPosition();
  if (arm.isReplaying) throw new Error("The arm is replaying its poses: stop it first.");
  const old = await arm.refreshPoses();
  const keepsCopy = old.length > 0 && !localStorage.getItem(BACKUP_KEY); // an earlier copy is the whole one
  if (keepsCopy) localStorage.setItem(BACKUP_KEY, posesAsTable(old, arm.info));
  let failure = null;
  try {
    await store(arm, poses);
  } catch (error) {
    failure = explain(error);
    await store(arm, old).catch(() => {
      const rescue = old.length ? " “Download the earlier poses” has the old ones." : "";
      throw new Error(`${failure} The board's poses may be incomplete.${rescue}`);
    });
  }
  if (keepsCopy) localStorage.removeItem(BACKUP_KEY);
  if (failure) throw new Error(`${failure} The board's poses are as they were.`);
}

async function importFile(arm, file) {
  if (file.size > LARGEST_FILE_BYTES) throw new Error(`${file.name}: it is too large to be a table of poses`);
  const units = arm.limits.map((_, index) => unitOf(arm.info, index).trim());
  const { poses, notes } = tableAsPoses(file.name, new Uint8Array(await file.arrayBuffer()), arm, units);
  const question = `Replace the arm's ${counted(arm.info.poses)} with the ${poses.length} in ${file.name}?`;
  if (arm.info.poses && !(await confirmed([question, ...notes].join(" "), "Replace"))) return;
  tell(`Storing ${counted(poses.length)}…`);
  await replacePoses(arm, poses);
  (notes.length ? warn : tell)([`Imported ${counted(poses.length)}.`, ...notes].join(" "));
}

async function deletePose(arm, number) {
  const meant = String(arm.poses[number - 1]);
  if (!(await confirmed(`Delete pose ${number}?`, "Delete"))) return;
  const poses = await arm.refreshPoses();
  if (String(poses[number - 1]) !== meant) throw new Error("The poses have changed, so none was deleted.");
  await arm.ask(`delete ${number}`);
  await arm.refreshPoses();
}

async function deleteAll(arm) {
  if (!(await confirmed(`Delete all ${counted(arm.info.poses)}?`, "Delete"))) return;
  await arm.ask("clear");
  await arm.refreshPoses();
}

function showButtons(arm) {
  const state = arm.position?.state;
  for (const id of ["run", "loop", "export", "clear"]) byId(id).disabled = !arm.info.poses;
  byId("pause").disabled = !arm.isReplaying;
  setText(byId("pause"), state === "paused" ? "Resume" : "Pause");
  [...byId("pose-list").children].forEach((row, index) => {
    row.ariaCurrent = arm.position?.pose === index + 1 ? "step" : null;
  });
}

export function setUpPoses(arm) {
  const showBackup = () => (byId("backup").hidden = !localStorage.getItem(BACKUP_KEY));

  // No replay or second edit may start while the stored poses change.
  async function editing(edit) {
    byId("pose-controls").disabled = byId("save").disabled = true;
    try {
      await edit();
    } finally {
      byId("pose-controls").disabled = byId("save").disabled = false;
      showBackup();
    }
  }

  function poseRow(pose, index) {
    const number = index + 1;
    const values = pose.map((value, at) => shown(value, 0) + (at < arm.info.joints ? "" : "%")).join(" ");
    const go = element("button", { ariaLabel: `Go to pose ${number}` }, "Go");
    const remove = element("button", { ariaLabel: `Delete pose ${number}`, className: "quiet" }, "×");
    onTap(go, () => arm.steer("replay", `goto ${number}`));
    onTap(remove, () => editing(() => deletePose(arm, number)));
    return element(
      "li",
      { className: "row" },
      element("b", {}, number),
      element("span", {}, values),
      go,
      remove,
    );
  }

  onTap(byId("save"), () =>
    editing(async () => {
      await arm.ask("save");
      tell(`Saved pose ${(await arm.refreshPoses()).length}.`);
    }),
  );
  for (const id of ["run", "loop"]) onTap(byId(id), () => arm.steer("replay", id));
  onTap(byId("pause"), () => arm.steer("replay", arm.position.state === "paused" ? "resume" : "pause"));
  onTap(byId("clear"), () => editing(() => deleteAll(arm)));
  onTap(byId("export"), async () => download("poses.csv", posesAsTable(await arm.refreshPoses(), arm.info)));
  onTap(byId("import"), () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    const [file] = target.files;
    target.value = ""; // so that the same file can be chosen again
    if (file) editing(() => importFile(arm, file)).catch(report);
  });
  onTap(byId("backup"), async () => {
    download("earlier-poses.csv", localStorage.getItem(BACKUP_KEY));
    if (await confirmed("Is the file saved? The page can then forget its copy.", "Forget")) {
      localStorage.removeItem(BACKUP_KEY);
    }
    showBackup();
  });

  function showList() {
    byId("pose-list").replaceChildren(...arm.poses.map(poseRow));
    setText(byId("pose-count"), `${arm.poses.length}/${arm.info.room}`);
  }
  for (const type of ["described", "poses"]) arm.on(type, showList);
  for (const type of ["poses", "position"]) arm.on(type, () => showButtons(arm));
  showBackup();
}
