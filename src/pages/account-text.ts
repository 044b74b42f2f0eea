// The words of the account page.
import type { Translated } from './language.js';

const EN = {
  title: 'Your account',
  as: 'You are signed in as',
  signOut: 'Sign out',
  none: 'None.',
  apps: 'Your applications',

  sessions: 'Where you are signed in',
  thisSession: 'this session',
  since: (time: string, address: string) => `Since ${time}, from ${address}`,
  more: (count: number) => `And ${count} older ${count === 1 ? 'one' : 'ones'}.`,
  everywhere: 'Sign out everywhere',
  tokensStay: 'Your tokens go on working.',
  casStays:
    'Other browsers may still be signed in at the sign-on server, and can then come back without your password.',

  links: 'Linked accounts',
  linkedAs: (name: string) => (name ? `Linked as ${name}` : 'Linked'),
  needsPassword: 'The saved password no longer works',
  change: 'Change',
  remove: 'Remove',

  tokens: 'Personal tokens',
  tokensAre: 'A token stands in for your password in git, svn, WebDAV and scripts.',
  readOnly: 'read-only',
  expires: (time: string) => `Expires ${time}`,
  lastUsed: (time: string | undefined) => (time ? `Last used ${time}` : 'Never used'),
  revoke: 'Revoke',
  confirm: 'Type your password to create a token',
  name: 'What is it for?',
  nameHint: 'git on my laptop',
  app: 'Application',
  lifetime: 'Expires after',
  units: { day: 'day', hour: 'hour', minute: 'minute', second: 'second' },
  amount: (count: number, unit: string) => `${count} ${unit}${count === 1 ? '' : 's'}`,
  onlyRead: 'Read-only: it can fetch, and change nothing',
  create: 'Create token',
  created: 'Your new token',
  copyNow:
    'Copy it now: it is not shown again. When a tool asks for a password, give it this token, with any user name.',
  tryIt: 'Or paste one of these. For git and svn, add the path of your repository if it is not there.',

  alerts: {
    full: 'You have as many tokens as one person may have. Revoke one, here or on another site, and try again.',
    exists:
      'That token was created already, and is shown only once. If you did not copy it, revoke it and create another.',
    invalid: 'Give the token a short name, and choose an application and an expiry from the lists.',
    stale: 'Nothing was changed, as that form was out of date or came from another page. Try again here.',
  },
};

export type AccountText = typeof EN;

const ZH: AccountText = {
  title: '您的账号',
  as: '您当前的登录身份是',
  signOut: '退出登录',
  none: '无。',
  apps: '您的应用',

  sessions: '已登录的会话',
  thisSession: '当前会话',
  since: (time, address) => `${time} 从 ${address} 登录`,
  more: (count) => `另有 ${count} 个较早的会话。`,
  everywhere: '退出所有会话',
  tokensStay: '您的令牌仍然有效。',
  casStays: '其他浏览器可能仍在认证服务器上保持登录，无需密码即可再次进入。',

  links: '已关联的账号',
  linkedAs: (name) => (name ? `已关联 ${name}` : '已关联'),
  needsPassword: '保存的密码已失效',
  change: '修改',
  remove: '解除关联',

  tokens: '个人令牌',
  tokensAre: '在 git、svn、WebDAV 和脚本中，可以用令牌代替密码。',
  readOnly: '只读',
  expires: (time) => `${time} 到期`,
  lastUsed: (time) => (time ? `最近使用于 ${time}` : '从未使用'),
  revoke: '撤销',
  confirm: '输入密码以创建令牌',
  name: '用途',
  nameHint: '笔记本电脑上的 git',
  app: '应用',
  lifetime: '有效期',
  units: { day: '天', hour: '小时', minute: '分钟', second: '秒' },
  amount: (count, unit) => `${count} ${unit}`,
  onlyRead: '只读：可以获取内容，不能修改',
  create: '创建令牌',
  created: '您的新令牌',
  copyNow: '请立即复制，此令牌不会再次显示。工具询问密码时请输入此令牌，用户名可任意填写。',
  tryIt: '也可以直接粘贴以下命令。使用 git 和 svn 时，如果地址中没有仓库路径，请自行补上。',

  alerts: {
    full: '您的令牌数量已达上限。请先在本站或其他站点撤销一个，再重试。',
    exists: '该令牌已经创建，且只显示一次。如果您没有复制，请撤销后重新创建。',
    invalid: '请为令牌填写简短的用途，并从列表中选择应用和有效期。',
    stale: '未作任何更改：该表单已过期，或来自其他页面。请在此重试。',
  },
};

export const ACCOUNT_TEXT: Translated<AccountText> = { en: EN, zh: ZH };
