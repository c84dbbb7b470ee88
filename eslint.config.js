import { dirname, relative, resolve, sep } from 'node:path';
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

/** The folders inside two of the layers. Each imports only those before it. */
const FOLDERS = {
  sql: 'typeorm dialects options columns model connection compiler visibility plans builders indexes reads writes',
  views:
    'logger nest declarations routes request steps hooks etags exports writes actions controllers openapi boot indexes filternaut.module',
};

const folderOrder = Object.entries(FOLDERS).map(([layer, names]) => {
  const order = names.split(' ');
  const rankOf = (path) =>
    order.indexOf(
      relative(resolve(import.meta.dirname, 'lib', layer), path)
        .split(sep)[0]
        .replace(/\.[jt]s$/, ''),
    );
  const create = (context) => {
    const own = rankOf(context.filename);
    return {
      Program(node) {
        if (own < 0) context.report({ node, message: 'Give this folder its place in FOLDERS, in eslint.config.js.' });
      },
      '[source.value=/^\\./]'(node) {
        if (rankOf(resolve(dirname(context.filename), node.source.value)) <= own) return;
        context.report({ node, message: `In ${layer}/, a folder imports only those before it: ${order.join(', ')}.` });
      },
    };
  };
  const plugin = `${layer}-folders`;
  return {
    files: [`lib/${layer}/**`],
    plugins: { [plugin]: { rules: { order: { create } } } },
    rules: { [`${plugin}/order`]: 'error' },
  };
});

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

const readsProperty = (name) => [
  `MemberExpression[property.name=${name}]`,
  `ObjectPattern > Property[key.name=${name}]`,
];
const hasText = (pattern) => [`Literal[raw=${pattern}]`, `TemplateElement[value.raw=${pattern}]`];

/** The other boundaries of docs/architecture.md. The syntax that `selectors` match is an error outside `allowedIn`. */
const BOUNDARIES = {
  'typeorm-internals': {
    message: "Only sql/typeorm/ uses TypeORM's internals. Add a function there.",
    allowedIn: ['lib/sql/typeorm/**'],
    selectors: [
      ...readsProperty('/^(expressionMap|broadcaster|queryResultCache|transactionDepth)$/'),
      ...hasText('/expressionMap|@instanceof/'),
      'ImportDeclaration[source.value=/^typeorm./]',
    ],
  },
  'typeorm-driver': {
    message: "Only sql/typeorm/ and sql/dialects/ use TypeORM's driver.",
    allowedIn: ['lib/sql/typeorm/**', 'lib/sql/dialects/**'],
    selectors: readsProperty('"driver"'),
  },
  'database-names': {
    message: 'Only sql/dialects/ knows which database is in use. Add a member to Dialect.',
    allowedIn: ['lib/sql/dialects/**'],
    selectors: [
      ...hasText('/postgres|pglite|mysql|mariadb|sqlite/i'),
      'Identifier[name=/postgres|pglite|mysql|mariadb|sqlite/i]',
      'MemberExpression[object.property.name="options"][property.name="type"]',
    ],
  },
  'nest-internals': {
    message: "Only views/nest/ imports Nest's inner files, or spells its private metadata keys.",
    allowedIn: ['lib/views/nest/**'],
    selectors: [
      'ImportDeclaration[source.value=/^@nestjs.[\\w-]+[^\\w-]/]',
      'Literal[value=/^(__(?!all__|proto__)\\w+__|\\w+:options)$/]',
    ],
  },
  'core-entry': {
    message: 'core.ts must load without Nest.',
    files: ['lib/core.ts'],
    selectors: ['[source.value=/^(@nestjs|rxjs|..(backends|views|explorer|index)\\b)/]'],
  },
  brands: {
    message: 'instanceof fails between the ESM and the CommonJS build. Use brand().',
    selectors: [
      'BinaryExpression[operator="instanceof"][right.name=/(Backend|Controller|Field|Filter|FilterNode|FilterSet|FilterTree|Optional|Pagination|Params|Permission|Renderer|Serializer|(Configuration|Request|Validation)Error)$/]',
    ],
  },
  'commonjs-names': {
    message: 'The CommonJS build needs this name.',
    selectors: [':matches(VariableDeclarator, :function, ObjectPattern > Property) > Identifier[name="exports"]'],
  },
};

// Each boundary is a rule of its own, because a later `no-restricted-syntax` would replace an earlier one.
const boundaries = Object.entries(BOUNDARIES).map(
  ([name, { message, selectors, files = ['lib/**'], allowedIn = [] }]) => {
    const create = (context) =>
      Object.fromEntries(selectors.map((selector) => [selector, (node) => context.report({ node, message })]));
    return {
      files,
      ignores: allowedIn,
      plugins: { [name]: { rules: { boundary: { create } } } },
      rules: { [`${name}/boundary`]: 'error' },
    };
  },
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
  folderOrder,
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
  boundaries,
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
