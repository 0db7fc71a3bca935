import js from '@eslint/js';
import globals from 'globals';

export default [
  { ignores: ['target/', 'dist/', '.tools/', 'examples/public/'] },
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': ['error', { destructuring: 'all' }] } },
  { files: ['www/**', 'examples/**'], languageOptions: { globals: globals.browser } },
  {
    // These run in Node, and hand functions to a page in which the harness has defined two names.
    files: ['tests/**', 'bench/**', 'scripts/**'],
    languageOptions: { globals: { ...globals.node, ...globals.browser, viewer: 'readonly', errors: 'readonly' } },
  },
];
