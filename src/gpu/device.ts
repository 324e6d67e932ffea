// Finding a device.

import { platform } from "#platform";
import { messageOf, SegsumError } from "../errors.js";
import type { AdapterInfo } from "./adapter-info.js";

const WANTED_FEATURES: GPUFeatureName[] = ["subgroups", "timestamp-query"];
const WANTED_LIMITS = [
  "maxBufferSize",
  "maxStorageBufferBindingSize",
  "maxComputeWorkgroupStorageSize",
  "maxComputeInvocationsPerWorkgroup",
  "maxComputeWorkgroupSizeX",
] as const;

export function describeAdapter({
  adapterInfo,
  info,
  features,
}: Partial<GPUDevice & GPUAdapter>): AdapterInfo {
  const facts = adapterInfo ?? info;
  const words = [facts?.vendor, facts?.architecture, facts?.device, facts?.description]
    .filter(Boolean)
    .join(" ");
  return {
    name: words || "unnamed adapter",
    // Mesa's OpenGL ES adapter does not call itself a fallback.
    software:
      facts?.isFallbackAdapter === true ||
      /swiftshader|llvmpipe|lavapipe|softpipe|software|basic render/i.test(words),
    subgroups: features?.has("subgroups") ?? false,
    ...(features?.has("subgroups") && facts?.subgroupMinSize ? { subgroupSize: facts.subgroupMinSize } : {}),
  };
}

function noAdapter(cause: string): SegsumError {
  return new SegsumError("no-adapter", `no WebGPU adapter: ${cause}. To get one, ${platform.adapterAdvice}`);
}

export async function requestAdapter(powerPreference: GPUPowerPreference): Promise<GPUAdapter> {
  let adapter: GPUAdapter | null;
  try {
    const gpu = await platform.gpu();
    adapter =
      (await gpu.requestAdapter({ powerPreference })) ??
      (await gpu.requestAdapter({
        powerPreference,
        featureLevel: "compatibility",
      } as GPURequestAdapterOptions));
  } catch (error) {
    throw noAdapter(messageOf(error));
  }
  if (!adapter) throw noAdapter("none was found");
  return adapter;
}

/** A device with the adapter's real limits, which are higher than the default ones. */
export function requestDevice(adapter: GPUAdapter): Promise<GPUDevice> {
  return adapter
    .requestDevice({
      label: "segsum",
      requiredFeatures: WANTED_FEATURES.filter((feature) => adapter.features.has(feature)),
      requiredLimits: Object.fromEntries(WANTED_LIMITS.map((limit) => [limit, adapter.limits[limit]])),
    })
    .catch((error: unknown) => {
      throw noAdapter(`the adapter gave no device (${messageOf(error)})`);
    });
}
