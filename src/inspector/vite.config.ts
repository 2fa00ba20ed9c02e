import { defaultClientConditions, defineConfig } from 'vite';

export default defineConfig({
  logLevel: 'warn',
  // The Markdown parser's build for browsers decodes entities through innerHTML, which the page's policy forbids.
  resolve: { conditions: ['worker', ...defaultClientConditions] },
  build: {
    outDir: '../../dist/inspector',
    emptyOutDir: true,
    target: 'es2023',
    // Assets are not inlined, since the content security policy allows no data: address.
    assetsInlineLimit: 0,
    reportCompressedSize: false,
    rollupOptions: { onwarn: (warning, warn) => warning.code === 'MODULE_LEVEL_DIRECTIVE' || warn(warning) },
  },
});
