-- Opens a faulty model in headless Neovim. The variable SAMLC names the binary.
local function check()
  require("samlc").setup({ cmd = { vim.env.SAMLC, "lsp" } })
  local file = vim.fn.tempname() .. ".saml"
  vim.fn.writefile({ "module tank", "  level : [0..3] init 0;", "  /* é */ levle < 3 -> (level'=level+1);", "endmodule" }, file)
  vim.cmd("edit " .. vim.fn.fnameescape(file))
  assert(vim.bo.filetype == "saml", "the file type is " .. vim.bo.filetype)
  for place, group in pairs({ [{ 1, 1 }] = "samlKeyword", [{ 2, 15 }] = "samlNumber", [{ 3, 4 }] = "samlComment" }) do
    local found = vim.fn.synIDattr(vim.fn.synID(place[1], place[2], 1), "name")
    assert(found == group, "expected " .. group .. ", found " .. found)
  end
  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) > 0 end), "no diagnostic came")
  local found = vim.diagnostic.get(0)[1]
  assert(found.message:find("unknown name `levle`") and found.lnum == 2 and found.col == 11, vim.inspect(found))
end

local passed, reason = pcall(check)
print(passed and "Neovim received the diagnostic\n" or reason)
vim.cmd(passed and "qall!" or "cquit")
