// scripts/bundle-explorer.js makes this module from explorer/.
export const script: string;
export const style: string;
