-- Attaches `samlc lsp` to SAML and PRISM buffers, in Neovim 0.7 or later.
local M = {}

--- `config` adds to the client's configuration, as in `{ init_options = { constants = { N = 4 } } }`.
function M.setup(config)
  local client
  vim.api.nvim_create_autocmd("FileType", {
    pattern = { "saml", "prism" },
    callback = function(event)
      local own = vim.tbl_extend("keep", config or {}, { name = "samlc", cmd = { "samlc", "lsp" }, root_dir = vim.fn.getcwd() })
      if vim.lsp.start then
        vim.lsp.start(own)
        return
      end
      client = client or vim.lsp.start_client(own)
      vim.lsp.buf_attach_client(event.buf, client)
    end,
  })
end

return M
