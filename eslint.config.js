import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import importX from 'eslint-plugin-import-x';
import importSort from 'eslint-plugin-simple-import-sort';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A request flows down this list, and imports point only up. Folders on one line may import each other. */
const LAYERS = [
  ['common'],
  ['q'],
  ['params'],
  ['fields'],
  ['filters'],
  ['sql'],
  ['pagination', 'serializers', 'renderers', 'backends'],
  ['views'],
  ['explorer'],
];

const layering = LAYERS.flatMap((folders, depth) =>
  folders.map((folder) => {
    const below = LAYERS.slice(depth + 1).flat();
    const patterns = [
      below.length > 0 && {
        regex: `^(\\.\\./)+(${below.join('|')})/`,
        message: 'Imports point only to earlier layers.',
      },
      { regex: '^(\\.\\./)+(index|core|explorer)\\.js$', message: 'Import the file itself.' },
      depth < 5 && { regex: '^typeorm', message: 'Only sql/ and the layers after it know TypeORM.' },
      !['backends', 'views', 'explorer'].includes(folder) && {
        regex: '^(@nestjs/|rxjs)',
        message: 'Only backends/, views/ and explorer/ know Nest.',
      },
    ];
    return {
      files: [`lib/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns: patterns.filter(Boolean) }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['**/dist', '**/build', '**/node_modules', 'coverage'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      curly: ['error', 'multi-line'],
      eqeqeq: 'error',
    },
  },
  {
    files: ['lib/**', 'sample/**/*.ts', 'explorer/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    plugins: { sort: importSort, 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.tsx', '.cts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts', '.tsx', '.cts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'sort/imports': ['error', { groups: [['^\\u0000', '^node:', '^@?\\w', '^\\.']] }],
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  layering,
  {
    files: ['explorer/**/*.{ts,tsx}'],
    languageOptions: { parserOptions: { project: './explorer/tsconfig.json' } },
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '/lib/(?!explorer/description)', message: 'The page knows only the description.' }] },
      ],
      'no-restricted-syntax': [
        'error',
        { selector: '[name=/^(dangerouslySetInnerHTML|innerHTML|outerHTML)$/]', message: 'Data is always text.' },
      ],
    },
  },
  { files: ['test/browser/*.js', 'scripts/picture-explorer.js'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.{js,cjs,mjs}'], languageOptions: { globals: globals.node } },
  { files: ['**/*.{cjs,cts}'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
