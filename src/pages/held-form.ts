import { html } from './html.js';
import type { Language } from './language.js';
import type { Page } from './layout.js';

export interface Confirmation {
  user: string;
  /** Where the form was going. */
  url: string;
  field: [name: string, value: string];
  /** Where to go instead. */
  cancelUrl: string;
}

const TEXT = {
  en: {
    title: 'Send your form?',
    body: (user: string, url: string) =>
      html`Your session had ended, so we kept what you sent to <b>${url}</b>. You are now signed in as <b>${user}</b>.`,
    send: 'Send it',
    cancel: 'Do not send it',
  },
  zh: {
    title: '是否提交表单？',
    body: (user: string, url: string) =>
      html`您的会话此前已结束，发往 <b>${url}</b> 的内容已为您保留。您现在的登录身份是 <b>${user}</b>。`,
    send: '提交',
    cancel: '不提交',
  },
};

export function heldFormPage({ user, url, field, cancelUrl }: Confirmation, language: Language): Page {
  const text = TEXT[language];
  const body = html`<p>${text.body(user, url.replace(/[?;].*/s, ''))}</p>
    <form method="post" action="${url}">
      <input type="hidden" name="${field[0]}" value="${field[1]}" />
      <button type="submit">${text.send}</button>
    </form>
    <a class="button quiet" href="${cancelUrl}">${text.cancel}</a>`;
  return { title: text.title, body };
}
