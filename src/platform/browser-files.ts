import { gunzipMembers } from "./gzip-members.js";
import type { Files } from "./platform.js";

export const files: Files = {
  open: async () => undefined,
  gunzip: gunzipMembers,
};
